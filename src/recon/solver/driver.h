/* The one driver of a solve. It takes a frame, a movie or a batch from its start to its images, by way of a
 * head start or within a region. */
#ifndef VOLUTE_RECON_SOLVER_DRIVER_H
#define VOLUTE_RECON_SOLVER_DRIVER_H

#include "recon/solver/blurred_solve.h"
#include "recon/solver/head_start.h"
#include "recon/solver/region.h"

/* It starts as zeros, and driver_move() then puts it on a device. It must not move in memory after that. */
typedef struct {
    solver whole, region;
    solver blurred;     /* for the start of an exact solve under a field */
    solver centre;      /* for calibration, which fits the centre of k-space */
    solver lone_centre; /* the same for one coil of one plane, always on the CPU */
    head_start head_start;
    solver *with_blur; /* in which the latest solve used the blur model, or NULL */
    stage_clock clock;
    listener told;
} driver;

/* Sets the hardware. Whatever was on another device is freed. */
void driver_move(driver *d, hardware to);
void driver_free(driver *d);

/* Finds the solver for a fit of that problem's centre. */
volute_status driver_centre(driver *d, const problem *p, solver **found);

/* Writes images[member][image][z][y][x], in which order `start` is too. */
volute_status driver_solve(driver *d, const solve_request *asked, cfloat *images);

#endif
