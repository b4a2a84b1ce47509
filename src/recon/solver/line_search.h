/* The step along a direction, by half-quadratic majorisation.
 *
 * With the Huber weights frozen at some t, a parabola lies above J and touches it there. Any move of less
 * than twice the distance to that parabola's minimum therefore lowers J. The parabola is too steep wherever a
 * Huber term is linear, so the move is stretched within that bound, toward where the slopes say the minimum
 * is.
 *
 * Steps change little from one iteration to the next. So the parabola is taken just short of the last step,
 * and one pass over the image is nearly always enough. Only if convexity cannot vouch that the result lies
 * below J at t = 0 does a second pass take the parabola there. */
#ifndef RECON_SOLVER_LINE_SEARCH_H
#define RECON_SOLVER_LINE_SEARCH_H

#include "recon/solver/penalty_pass.h"

typedef struct {
    double t;           /* 0 if the direction does not descend */
    double data_change; /* of |s - Hf|^2 */
    double length;      /* |t d| */
} line_step;

/* The arrays have an entry for each problem. `steps` has the steps before, or zeros. The first pass needs
 * x->td, and is only queued. */
volute_status line_search_begin(engine *e, const iterate *x, penalty_pass *penalties, const line_step *steps);

/* Takes the sums of that pass and half the slope of J at t = 0, and writes the new steps. */
volute_status line_search_end(engine *e, const iterate *x, penalty_pass *penalties, const member_sums *sums,
                              const double *first_slopes, line_step *steps);

#endif
