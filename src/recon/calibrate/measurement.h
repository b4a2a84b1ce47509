/* What a frame tells before any solve: its scale, its noise, and from them the automatic hyperparameters. */
#ifndef VOLUTE_RECON_CALIBRATE_MEASUREMENT_H
#define VOLUTE_RECON_CALIBRATE_MEASUREMENT_H

#include "recon/calibrate/automatic.h"
#include "recon/calibrate/coil_mix.h"
#include "recon/solver/solver.h"

typedef struct {
    bool has_signal;
    double scale, noise; /* in the user's units; the scale is for maps of norm 1 */
    double fill;         /* as in rough_image.h */
    coverage coverage;
    hyper automatic;                    /* under that scale */
    cfloat reference[VOLUTE_MAX_COILS]; /* that of the mix, moved until it sees the whole object */
} measurement;

/* The problem has the virtual coils of `mix`, and its samples are the user's divided by `unit`. */
volute_status measure(measurement *m, solver *s, const problem *p, const coil_mix *mix, double unit);

/* After that, chooses the hyperparameters of a movie. The problem is several of its frames laid end to end,
 * and the first has `count` samples. */
volute_status measure_movie(measurement *m, const problem *p, size_t count);

/* These return what to solve with, when the maps have that `gain`. The values that the user gave always win.
 */
double scale_for(const measurement *m, const volute_options *options, double gain);
hyper hyper_for(const measurement *m, const volute_options *options, double gain, bool for_coil_images);

#endif
