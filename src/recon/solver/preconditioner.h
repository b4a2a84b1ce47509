/* Resembles the inverse of the criterion's Hessian, as Q C^-1 Q. The circulant C stands for T and for the
 * penalty's mean curvature. The diagonal Q evens out that curvature, which is high in dark or flat regions
 * and low elsewhere. With a penalty in time, C couples each frequency of a member to the same one of its
 * neighbours, and is inverted exactly. Q is the iterate's `balance`, and the passes next to the filter apply
 * it. */
#ifndef RECON_SOLVER_PRECONDITIONER_H
#define RECON_SOLVER_PRECONDITIONER_H

#include "recon/model/normal.h"

/* Where a Huber term is linear, its true curvature is far below the parabola's. So only a share of each
 * weight in space counts. */
typedef struct {
    double edges, pixels; /* in C */
    double local_edges;   /* in Q */
    double even;          /* of the mean curvature, which is added everywhere to keep Q from extremes */
} curvature_shares;

typedef struct {
    curvature_shares shares;
    spectra circulant, laplacian, inverse;
    batch support, unconfined; /* the first is borrowed; both are absent if the image may be anywhere */
    float depth_share;         /* what the differences along z count for in `laplacian` */
    /* For each problem: */
    double diagonals[MAX_PROBLEMS];   /* of T, which is the mean of the circulants' eigenvalues */
    spectral_mix mixes[MAX_PROBLEMS]; /* from which `inverse` was made */
    derived made;
} preconditioner;

/* Takes the circulants of the operator, unless it has them. */
volute_status preconditioner_update(preconditioner *p, normal_operator *t, const encoding *op);
void preconditioner_free(preconditioner *p, engine *e);

/* gain T, and the penalty's part with the means of its Huber weights. */
typedef struct {
    double gain;
    huber_terms penalty;
    double edge_weight, pixel_weight, time_weight;
} hessian;

/* These two take a Hessian for each problem.
 *
 * Sets C. Unless `exactly`, a small change is skipped, since each one disturbs the conjugacy of the
 * directions. */
volute_status preconditioner_aim(preconditioner *p, engine *e, const hessian *h, const iterate *x,
                                 bool exactly);

/* Sets Q, from x->f. It is zero outside the image's support, so that no step goes there. */
void preconditioner_balance(const preconditioner *p, engine *e, const hessian *h, const iterate *x);

volute_status preconditioner_apply(const preconditioner *p, engine *e, batch in, batch out);

#endif
