/* Sampling patterns, in cycles per pixel. */
#ifndef SIM_TRAJECTORY_H
#define SIM_TRAJECTORY_H

#include "core/numbers.h"

#define TRAJECTORY_WORDS                                                                                     \
    "spiral|vd-spiral|radial|golden|propeller|rosette|circles|cartesian|kooshball|cones|floret"
typedef enum {
    TRAJECTORY_SPIRAL,
    TRAJECTORY_VD_SPIRAL,
    TRAJECTORY_RADIAL,
    TRAJECTORY_GOLDEN,
    TRAJECTORY_PROPELLER,
    TRAJECTORY_ROSETTE,
    TRAJECTORY_CIRCLES,
    TRAJECTORY_CARTESIAN,
    /* These fill a ball. In a volume, the others are stacks. */
    TRAJECTORY_KOOSHBALL,
    TRAJECTORY_CONES,
    TRAJECTORY_FLORET,
    TRAJECTORY_KINDS
} trajectory_kind;

typedef struct {
    trajectory_kind kind;
    size_t nx, ny;
    size_t arms, samples;
    double turns; /* of a spiral's arm; for a rosette, its petals */
    size_t nz;    /* 0 counts as 1 */
    /* How far along its arm each sample is, from 0 to 1, or NULL for even steps. */
    double *progress;
} trajectory;

/* The share of a spiral's radius that grows with the square of its progress. */
static inline double spiral_flare(trajectory_kind kind)
{
    return kind == TRAJECTORY_VD_SPIRAL ? 0.5 : 0;
}

static inline double spiral_radius(trajectory_kind kind, double progress)
{
    return progress * (1 - spiral_flare(kind) + spiral_flare(kind) * progress) / 2;
}

/* Fills in whichever of arms, samples and turns are 0, to undersample about `acceleration` times. */
trajectory trajectory_complete(trajectory t, double acceleration);

/* Returns the arms of a frame. A stack has `arms` in each partition. */
static inline size_t trajectory_arms(const trajectory *t)
{
    return t->kind < TRAJECTORY_KOOSHBALL ? t->arms * MAX(t->nz, 1) : t->arms;
}

/* Writes k[arms][samples][2], or [3] for a volume. Each partition of a stack is turned as a frame is. Each
 * frame after 0 is turned by a golden fraction of the gap between arms. Golden spokes carry on from the frame
 * before, and Cartesian lines shift. */
void trajectory_points(const trajectory *t, size_t frame, float *k);

#endif
