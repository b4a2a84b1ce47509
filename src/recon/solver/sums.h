/* The members of a batch share one criterion, so the solver adds up their sums. */
#ifndef RECON_SOLVER_SUMS_H
#define RECON_SOLVER_SUMS_H

#include "backend/backend.h"

volute_status read_totals(engine *e, int members, double totals[SUM_COUNT]);

#endif
