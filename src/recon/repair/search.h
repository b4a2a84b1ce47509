/* Tries repairs on a small copy of the centre of a frame's k-space, which has few pixels and few coils. A
 * better fit there only makes a repair worth proposing: the judge decides on the whole image. */
#ifndef VOLUTE_RECON_REPAIR_SEARCH_H
#define VOLUTE_RECON_REPAIR_SEARCH_H

#include "recon/repair/budget.h"
#include "recon/repair/examination.h"

/* It starts as zeros, with `x` and `budget` set. The copy is made when it is first needed. */
struct search {
    const examination *x;
    budget *budget;
    const repair_kind *kind; /* whose proposer is at work */
    /* That may go on until this much of the budget is spent. It may raise that to `most`, at the cost of
     * those after it, once it is plainly on the right track. */
    double allowance, most;

    /* A search for small effects sets `is_close`. Its copy has the maps' grid and more coils, which always
     * share one image. The first `skips` samples of each arm count for nothing. */
    bool is_close;
    size_t skips;

    solver solver;
    kspace_centre copy, changed; /* as it is, and as it was last fitted */
    /* This says whether the coils must share one image under smooth maps. Otherwise each has its own, which
     * is ten times cheaper, and shows a fault only where the samples are closer than they need be. */
    bool nonlinear;
    centre_fit unchanged; /* the fit of the frame as it is */
    cfloat *residual;     /* of that fit, as search_residual() writes it */
};

/* It starts as zeros, and is made once its repair is on. */
struct proposal {
    repair repair;     /* holds its table */
    double misfit;     /* the share of the centre's energy that is left unexplained with it */
    bool explains_all; /* that is only noise, though the repair adds just a few unknowns */
    /* The scan is sound without it, and it changes only the weights near k = 0. So a coarse grid shows the
     * judge all that it does, the maps stay, and there is nothing to warn of if it is rejected. */
    bool is_slight;
    volute_finding finding;
    char done[FINDING_TEXT_BYTES]; /* what to report if it is accepted; empty if applying it reports that */
    char suspected[120];           /* the flaw, as the object of "suspected" */
    const char *advice;            /* follows a suspicion, or is NULL */
    char option[120];              /* that applies the repair; empty for --force-repairs */
};

/* Makes the proposal, with `outcome` for the centre under it, and ends its report with what it gains. */
void proposal_make(proposal *p, const search *s, const centre_fit *outcome);

/* Makes the copy and fits it, unless that has been done. */
volute_status search_begin(search *s);
void search_free(search *s);

/* Fits the copy under `change`, which comes on top of the repairs in force. */
volute_status search_fit(search *s, const repair *change, centre_fit *outcome);

/* Does the same with an image for each coil, whatever s->nonlinear says. */
volute_status search_fit_linear(search *s, const repair *change, centre_fit *outcome);

/* Returns true if the budget has room for search_fit(), where the whole grid then has that size. */
bool search_affords(const search *s, const size_t size[3]);

/* Writes the weighted residual[coil][point] of the latest fit, whose squares add up to its misfit. */
void search_residual(const search *s, cfloat *residual);

/* Returns the share of the unexplained energy of `before` that `after` still leaves. It is 1 unless the fall
 * is more than the coarseness of the grid could account for. */
double search_remainder(const search *s, const centre_fit *after, const centre_fit *before);

/* Along z, a stack has no gradient during its readouts, and repeats. So neither a delay nor a larger grid
 * applies there. */
static inline int axes_to_repair(const search *s)
{
    return is_stack(s->x->problem) ? 2 : (int)axes_for(s->x->problem->grid.size);
}

#endif
