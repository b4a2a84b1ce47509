/* The sums of reductions, and what follows from them. The members of a problem share one criterion, so the
 * solver adds up their sums. */
#ifndef BACKEND_SUMS_H
#define BACKEND_SUMS_H

#include "backend/backend.h"

volute_status read_totals(engine *e, int members, double totals[SUM_COUNT]);

/* Writes the sums of each of the iterate's problems. */
volute_status read_problems(engine *e, const iterate *x, member_sums *sums);

/* Returns Polak and Ribiere's share of the old direction, or 0 where the direction would not descend.
 * kernels/balance.cl has the same rule. */
static inline double polak_ribiere(const double sums[SUM_COUNT], double g_z_before)
{
    double beta = g_z_before > 0 ? (sums[SUM_DOT] - sums[SUM_G_Z]) / g_z_before : 0;
    return beta > 0 && beta < 1e6 && beta * sums[SUM_G_D] < sums[SUM_DOT] ? beta : 0;
}

static inline sum_id power_of_step(int step)
{
    return step % 2 ? SUM_ODD_POWER : SUM_EVEN_POWER;
}

static inline bool newton_has_ended(const newton_system *s, const double sums[SUM_COUNT])
{
    return !(sums[power_of_step(s->step)] > s->reduction * sums[SUM_FIRST_POWER]);
}

#endif
