/* Phase unwrapping. */
#ifndef CORE_MATHS_UNWRAP_H
#define CORE_MATHS_UNWRAP_H

#include "core/error.h"
#include "core/numbers.h"

/* Writes the phase of values[nz][ny][nx] in turns, with whole turns added so that it has no jumps. It works
 * outward from the largest values, so that any jumps that must remain fall where those are small. Their
 * typical phase stays within half a turn. */
volute_status unwrap_turns(const cfloat *values, const size_t size[3], float *turns);

#endif
