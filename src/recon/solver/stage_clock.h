/* Adds up the time of each stage of a reconstruction. A stage within another counts only for itself. */
#ifndef VOLUTE_RECON_SOLVER_STAGE_CLOCK_H
#define VOLUTE_RECON_SOLVER_STAGE_CLOCK_H

#include "core/numbers.h"

typedef enum {
    STAGE_PLAN,
    STAGE_PSF,
    STAGE_ADJOINT,
    STAGE_SCALE,
    STAGE_MAPS,
    STAGE_REPAIR,
    STAGE_TUNE,
    STAGE_SOLVE,
    STAGES
} stage_id;

typedef struct {
    double seconds[STAGES], total;
} stage_clock;

static inline double stage_begin(const stage_clock *clock)
{
    return now_seconds() - (clock ? clock->total : 0);
}

static inline void stage_end(stage_clock *clock, stage_id stage, double began)
{
    double seconds = stage_begin(clock) - began;
    clock->seconds[stage] += seconds;
    clock->total += seconds;
}

#endif
