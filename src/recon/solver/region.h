/* Solves within a box, and holds the rest of the image still. T is a convolution, so its part for the box is
 * that of a smaller image on the same trajectory. What the outside adds to the samples is taken from D.
 *
 * Whatever is wrong outside aliases into the box, so the first solve of the whole cannot be very rough. With
 * one coil, 12 iterations of it leave errors of 13 to 29% in the box. */
#ifndef VOLUTE_RECON_SOLVER_REGION_H
#define VOLUTE_RECON_SOLVER_REGION_H

#include "core/maths/box.h"
#include "recon/solver/solver.h"

/* `whole` is set to the problem, and its image is where the solve begins. Unless that start `has_outside`
 * already, a rough solve of the whole comes first. This writes the whole images, and works in `part`. */
volute_status region_solve(solver *part, solver *whole, const problem *p, box wanted, bool has_outside,
                           solve_job *job, cfloat *images);

#endif
