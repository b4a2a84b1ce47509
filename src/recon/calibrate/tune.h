/* The search for hyperparameters. */
#ifndef RECON_CALIBRATE_TUNE_H
#define RECON_CALIBRATE_TUNE_H

#include "recon/calibrate/calibration.h"
#include "recon/operator/encoding.h"

/* Returns true if the options ask for tuning, and c->tuned does not hold for the values that they fix. */
bool calibration_needs_tuning(calibration *c, const volute_options *options);

/* After that has returned true, sets c->tuned. `gain` is as calibration_hyper() takes
 * it, and `areas` are the samples' density weights. The search has an operator of its own, so `m` stays as it
 * is. *is_starved says that there were too few samples. */
volute_status calibration_tune(calibration *c, const measurement *m, coil_maps maps, const float *areas,
                               const volute_options *options, double gain, bool *is_starved);

#endif
