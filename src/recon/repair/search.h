/* Tries changes to a frame's model on a small copy of the centre of its k-space, which has few pixels and few
 * coils. A better fit there only makes a repair worth proposing: the judge decides on the whole image. */
#ifndef RECON_REPAIR_SEARCH_H
#define RECON_REPAIR_SEARCH_H

#include "recon/repair/budget.h"
#include "recon/repair/examination.h"

/* It starts as zeros, with `x` and `budget` set. The copy is made when it is first needed. */
typedef struct {
    const examination *x;
    budget *budget;
    /* The proposer at work may go on until this much of the budget is spent. It may raise that to `most`, at
     * the cost of those after it, once it is plainly on the right track. */
    double allowance, most;
    kspace_centre centre;
    /* Whether the coils must share one image under smooth maps. Otherwise each has its own, which is ten
     * times cheaper, and shows a fault only where the samples are closer than they need be. */
    bool nonlinear;
    coarse_fit unchanged; /* the fit of the frame as it is */
    cfloat *residual;     /* of that fit, as search_residual() writes it */
    coarse_scan scan;     /* of the latest fit */
} search;

/* Makes the copy and fits it, unless that has been done. */
volute_status search_begin(search *s);
void search_free(search *s);

/* Fits the copy under `change`, which comes on top of the repairs in force. */
volute_status search_fit(search *s, const repairs *change, coarse_fit *outcome);

/* Does the same with an image for each coil, whatever s->nonlinear says. */
volute_status search_fit_linear(search *s, const repairs *change, coarse_fit *outcome);

/* Returns true if the budget has room for search_fit() under `change`. */
bool search_affords(const search *s, const repairs *change);

/* Writes the weighted residual[coil][point] of the latest fit, whose squares add up to its misfit. */
void search_residual(const search *s, cfloat *residual);

/* Returns the share of the unexplained energy of `before` that `after` still leaves. It is 1 unless the fall
 * is more than the coarseness of the grid could account for. */
double search_remainder(const search *s, const coarse_fit *after, const coarse_fit *before);

/* Along z, a stack has no gradient during its readouts, and repeats. So neither a delay nor a larger grid
 * applies there. */
static inline int axes_to_repair(const search *s)
{
    return s->x->m->h->is_stack ? 2 : (int)axes_in(s->x->m);
}

#endif
