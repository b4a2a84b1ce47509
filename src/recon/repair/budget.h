/* The search for repairs may take about three times the work of a usual solve, which has USUAL_ITERATIONS.
 * Work is counted and not timed, so that a scan gets the same repairs on every machine. Its unit is one pixel
 * of one coil in one convolution. This is no bound on the time, since the first proposal is always judged,
 * and a forced repair has no limit. */
#ifndef RECON_REPAIR_BUDGET_H
#define RECON_REPAIR_BUDGET_H

#include "recon/solver/solver.h"

typedef struct {
    double spent, limit;
    listener user; /* hears of the work as the stage "repairs", in percent of the limit */
} budget;

budget budget_for(const problem *p, bool estimates_maps, listener user);

/* Returns a listener for the solves within the search. It tells the user how much of the budget is spent. */
listener budget_listener(budget *b);

/* Tells the user as much, and fails if the user cancels. */
volute_status budget_spend(budget *b, double work);

/* These return the work of one fit of `samples` central samples on a coarse grid, and of a solve of `p`. */
double work_of_centre_fit(const problem *p, image_grid grid, size_t coils, size_t samples, bool nonlinear);
double work_of_solve(const problem *p, int iterations, bool estimates_maps);

#endif
