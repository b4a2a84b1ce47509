/* The smoothing that field maps get, whether volute estimates them or is given them. */
#ifndef RECON_CALIBRATE_FIELD_ESTIMATE_H
#define RECON_CALIBRATE_FIELD_ESTIMATE_H

#include "core/error.h"
#include "core/numbers.h"

/* Replaces values[nz][ny][nx] by a sum of ever wider and weaker smoothings of them, the finest over `pixels`.
 * Large values stay about as they are, and small ones take after their neighbours. */
volute_status smooth_by_strength(cfloat *values, const size_t size[3], double pixels);

#endif
