/* The phase of a series can drift from frame to frame. Frames that are pooled to calibrate it would then
 * cancel, so each is first turned to the phase of those before it. */
#ifndef VOLUTE_RECON_CALIBRATE_PHASE_DRIFT_H
#define VOLUTE_RECON_CALIBRATE_PHASE_DRIFT_H

#include "recon/model/problem.h"

/* It starts as zeros. */
typedef struct {
    cfloat at_centre[VOLUTE_MAX_COILS]; /* each coil's signal at k = 0, summed over the frames so far */
} pooled_phase;

/* Adds a problem's first member, and returns the factor that it needs. That
 * is 1 for a frame that has drifted little, or that misses the centre of k-space. */
cfloat pool_phase(pooled_phase *pool, const problem *p);

#endif
