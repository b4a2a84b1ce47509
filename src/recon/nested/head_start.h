/* Begins a solve with maps from the solution of the same criterion on a coarse grid. The crowded centre of
 * k-space, unfolded by the maps, is what takes most iterations, and there they cost a sixteenth. */
#ifndef VOLUTE_RECON_NESTED_HEAD_START_H
#define VOLUTE_RECON_NESTED_HEAD_START_H

#include "recon/operator/coarse_grid.h"
#include "recon/operator/encoding.h"
#include "recon/solver/solver.h"

/* These are the samples within the coarse grid's reach, of the members that are sampled differently. */
typedef struct {
    sampling *members; /* one for every member */
    size_t *places;    /* of each point among its member's samples */
    float *k, *trust;
    uint32_t *ticks;
    field_map field;
    derived made;
} central_points;

/* It starts as zeros, and keeps its G, its maps and its D from one solve to the next. */
typedef struct {
    engine *e;
    coarse_grid grid;
    central_points points;
    fourier h;
    encoding op;
    derived op_made, data_made;
    fit fit;
} head_start;

typedef struct {
    device *dev;
    fit *whole;            /* its operator is an encoding */
    const coil_maps *maps; /* of each of its problems */
    const cfloat *samples; /* that its D was made from */
} head_start_job;

/* Where it pays, writes the whole's image and marks the jobs as warm. It leaves alone those that are warm
 * already, or that do not relax. */
volute_status head_start_give(head_start *s, const head_start_job *where, solve_job *jobs);
void head_start_free(head_start *s);

#endif
