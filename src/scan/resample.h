/* Linear interpolation of an image onto a finer grid over the same field of view. */
#ifndef VOLUTE_SCAN_RESAMPLE_H
#define VOLUTE_SCAN_RESAMPLE_H

#include "core/numbers.h"

/* Both sizes are {nx, ny, nz}. The centre pixels, at half of each side rounded down, coincide. Beyond its
 * outermost pixels the image keeps their values. */
void resample(const cfloat *from, const size_t from_size[3], cfloat *to, const size_t to_size[3]);

#endif
