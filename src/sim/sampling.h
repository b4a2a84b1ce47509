/* How well a trajectory covers k-space. */
#ifndef SIM_SAMPLING_H
#define SIM_SAMPLING_H

#include <volute/scan.h>

#include "core/error.h"

/* The area that the trajectory spans over the area within half a cell of its path: 1 for a full scan, and 2
 * if every second arm is missing. */
volute_status undersampling(const volute_scan_info *info, const float *k, double *factor);

/* Draws the points in `side` by `side` pixels, from -0.5 to 0.5, with the first arm brighter. A volume is
 * seen along z. */
void draw_trajectory(const volute_scan_info *info, const float *k, size_t side, volute_complex *picture);

#endif
