/* Fills the gaps of a masked map. */
#ifndef VOLUTE_CORE_MATHS_GAPS_H
#define VOLUTE_CORE_MATHS_GAPS_H

#include "core/error.h"
#include "core/numbers.h"

/* Replaces each NaN in values[nz][ny][nx] by a smooth continuation of the other values, within their range.
 * Those stay as they are, and must be finite. If there are none, it writes zeros. */
volute_status fill_gaps(float *values, const size_t size[3]);

#endif
