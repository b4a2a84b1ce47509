/* Begins a solve with maps from the solution of the same criterion on a coarse grid. The densely sampled
 * centre of k-space, unfolded by the maps, is what takes most iterations, and there they cost a sixteenth. */
#ifndef VOLUTE_RECON_SOLVER_HEAD_START_H
#define VOLUTE_RECON_SOLVER_HEAD_START_H

#include "recon/solver/solver.h"

/* It starts as zeros, and keeps its problems, its G and its D from one solve to the next. */
typedef struct {
    solver solver;
    problem coarse[MAX_PROBLEMS];
} head_start;

/* `whole` is set to the problems. Where it pays, this writes its image and marks the jobs as warm. It leaves
 * alone those that are warm already, or that do not relax. */
volute_status head_start_give(head_start *h, solver *whole, const problem *problems, solve_job *jobs);
void head_start_free(head_start *h);

/* Says whether the coarse grid is large enough to hold an image. */
bool head_start_has_grid(const image_grid *whole);

/* Solves a problem on the coarse grid alone. Writes that grid's size, and an image for the caller to free. */
volute_status head_start_solve(head_start *h, hardware on, const problem *p, solve_job *job, size_t size[3],
                               cfloat **image);

#endif
