#ifndef RECON_CALIBRATE_NOISE_H
#define RECON_CALIBRATE_NOISE_H

#include "recon/model/problem.h"

/* Writes the power of the noise in one sample of one coil, from the first member's samples alone. It errs on
 * the high side where the object fills the field of view and the readout is not oversampled. */
volute_status noise_estimate(const problem *p, double *power);

/* Does the same, but comes closer on short arms. */
volute_status noise_bound(const problem *p, double *power);

#endif
