/* The centre of k-space, from one frame or many, as a problem on a coarse grid. Coil maps are smooth, so it
 * holds all there is to know of them, and costs the same at any image size. Samples get less weight where
 * arms overlap, which evens out T and so speeds up any solve with it. */
#ifndef VOLUTE_RECON_CALIBRATE_CENTRE_H
#define VOLUTE_RECON_CALIBRATE_CENTRE_H

#include "recon/calibrate/phase_drift.h"
#include "recon/solver/solver.h"

/* Returns the coarse grid for a problem's maps. A stack stays one. */
image_grid centre_grid(const problem *p);

/* Does the same with at most `side` pixels along x and y, and `depth` along z. */
image_grid centre_grid_within(const problem *p, size_t side, size_t depth);

/* It starts as zeros but for the solver, which it borrows. */
typedef struct {
    solver *solver;
    problem problem;     /* has no maps */
    shared_array areas;  /* of the first member's samples, in cells */
    shared_array fitted; /* what the latest fit makes of those samples */
    double strength;     /* T's eigenvalues reach about this */
} kspace_centre;

/* Steps that stand alone become members, and a subspace keeps its first unknown. */
volute_status centre_take(kspace_centre *centre, const problem *whole, image_grid grid);
void centre_free(kspace_centre *centre);

/* Sets the solver's T to the centre's, which must have samples, and measures its strength. */
volute_status centre_set_normal(kspace_centre *centre);

/* A contrast is an echo or a set. Each has an image of its own, and its frames in time are taken as one. */
enum { MAX_CONTRASTS = 8 };

/* These are the centres of several frames. It starts as zeros. */
typedef struct {
    problem frames[MAX_CONTRASTS]; /* their members are the frames, turned to one phase and in one unit */
    pooled_phase phases[MAX_CONTRASTS];
    image_grid grid;
    double unit; /* 0 while it has no frame */
} centre_pool;

/* A frame that has another coarse grid than the first, or no sample in the centre, is passed over. */
volute_status pool_add(centre_pool *pool, const problem *whole, double unit, size_t contrast);
void pool_free(centre_pool *pool);

/* Makes a centre with a member for each contrast. The pool must have a frame. */
volute_status centre_of_pool(kspace_centre *centre, const centre_pool *pool);

#endif
