/* Resembles the inverse of the criterion's Hessian, as Q C^-1 Q. The circulant C stands for T and for the
 * penalty's mean curvature. The diagonal Q evens out that curvature, which is high in dark or flat regions
 * and low elsewhere. Q is the iterate's `scale`, and the passes next to the filter apply it. */
#ifndef RECON_PRECONDITIONER_H
#define RECON_PRECONDITIONER_H

#include "backend/backend.h"

typedef struct {
    spectrum circulant, laplacian, inverse;
    double density;   /* G at lag 0, which is the mean of the circulant's eigenvalues */
    float weights[3]; /* from which `inverse` was made */
} preconditioner;

/* `circulant` is as psf_spectrum() writes it, and is overwritten. */
volute_status preconditioner_set(preconditioner *p, engine *e, float *circulant, double density);
void preconditioner_free(preconditioner *p, engine *e);

/* gain T, and the penalty's part with the means of its Huber weights. */
typedef struct {
    double gain;
    penalty penalty;
    double edge_weight, pixel_weight;
} hessian;

/* Sets C. Unless `exactly`, a small change is skipped, since each one disturbs the conjugacy of the
 * directions. */
void preconditioner_aim(preconditioner *p, engine *e, hessian h, bool exactly);

/* Sets Q, from x->f. */
void preconditioner_rescale(const preconditioner *p, engine *e, hessian h, const iterate *x);

static inline void preconditioner_apply(const preconditioner *p, engine *e, stack in, stack out)
{
    e->ops->filter(e, p->inverse, in, NO_STACK, out);
}

#endif
