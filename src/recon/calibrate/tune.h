/* The search for hyperparameters. */
#ifndef RECON_CALIBRATE_TUNE_H
#define RECON_CALIBRATE_TUNE_H

#include "recon/calibrate/calibration.h"
#include "recon/operator/encoding.h"

/* Sets c->tuned, unless it holds for the values that `options` fix. `gain` is as calibration_hyper() takes
 * it. The search has an operator of its own, so `m` stays as it is. *is_starved says that there were too few
 * samples. */
volute_status calibration_tune(calibration *c, const measurement *m, coil_maps maps, density *rough,
                               const volute_options *options, double gain, bool *is_starved);

#endif
