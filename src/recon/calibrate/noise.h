#ifndef RECON_CALIBRATE_NOISE_H
#define RECON_CALIBRATE_NOISE_H

#include "core/error.h"
#include "core/numbers.h"

/* The power of the noise in one sample of one coil, from samples[coils][count] alone. It errs on the high
 * side where the object fills the field of view and the readout is not oversampled. */
volute_status noise_estimate(const cfloat *samples, size_t coils, const float *k, size_t axes, size_t count,
                             double *power);

/* The same for arms of `readout` samples, which is 0 if it is not known. On short arms it is a closer bound.
 */
volute_status noise_bound(const cfloat *samples, size_t coils, const float *k, size_t axes, size_t count,
                          size_t readout, double *power);

#endif
