/* Times a spiral as a scanner plays it: as fast as the gradients allow. */
#ifndef SIM_SPIRAL_TIMING_H
#define SIM_SPIRAL_TIMING_H

#include "core/error.h"
#include "sim/trajectory.h"

/* Both limits bound the length of the vector, so they hold on each axis however an arm is turned. */
typedef struct {
    double gradient_mt_per_m, slew_t_per_m_s;
    double dwell_seconds;
    double pixel_mm; /* the shorter side of a pixel */
} gradient_limits;

/* Sets the `samples` and `progress` of a complete spiral or vd-spiral, whose arms then start at rest in the
 * centre. The caller releases `progress`. Fails if an arm would have too many samples, or only one. */
volute_status spiral_time(trajectory *spiral, gradient_limits limits);

#endif
