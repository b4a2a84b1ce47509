/* The trajectory that a solve used, as an array that --traj takes back. */
#ifndef IO_OUTPUT_TRAJECTORY_H
#define IO_OUTPUT_TRAJECTORY_H

#include <volute/plan.h>

#include "io/output/output.h"

/* Begins ([frames,] arms, readout, 2 or 3) real numbers in cycles per pixel. Fails for a format of images. */
volute_status trajectory_begin(output *out, const volute_scan_info *info);
volute_status trajectory_frame(output *out, const volute_scan_info *info, const volute_plan *plan);

/* Allocates *k, and writes the plan's trajectory there. Fails unless it has the length that `info` gives. */
volute_status trajectory_of_plan(const volute_plan *plan, const volute_scan_info *info, float **k);

#endif
