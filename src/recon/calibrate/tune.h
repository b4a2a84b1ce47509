/* The search for hyperparameters. */
#ifndef VOLUTE_RECON_CALIBRATE_TUNE_H
#define VOLUTE_RECON_CALIBRATE_TUNE_H

#include "recon/calibrate/measurement.h"

/* Tunes those that the options leave free, on a problem whose samples are the user's divided by `unit`.
 * *is_starved says that there were too few samples, and that the automatic values stay. */
volute_status tune(solver *s, const problem *p, double unit, const measurement *m,
                   const volute_options *options, listener told, hyper *tuned, bool *is_starved);

#endif
