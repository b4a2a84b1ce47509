/* The members of a problem share one criterion, so the solver adds up their sums. */
#ifndef BACKEND_SUMS_H
#define BACKEND_SUMS_H

#include "backend/backend.h"

volute_status read_totals(engine *e, int members, double totals[SUM_COUNT]);

/* Writes the sums of each of the iterate's problems. */
volute_status read_problems(engine *e, const iterate *x, member_sums *sums);

#endif
