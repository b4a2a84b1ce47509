/* Leaves out the first samples of each arm, which a receiver's filter damps or a switching transient
 * disturbs. That matters where arms start at the centre of k-space, and there they overlap, so linear fits
 * show it. The repair's value is their number. */
#include "core/text.h"
#include "recon/repair/search.h"

/* In cells. Within a wider hole than this, the image's mean would be unknown. */
#define WIDEST_HOLE 1.1

/* Returns the distance from k = 0 of the nearest sample that is kept. */
static double hole_without(const problem *p, size_t first_samples)
{
    const readout_set *r = &p->first.at;
    double nearest = INFINITY;
    for (size_t l = 0; l < r->count; l++)
        if (l % p->readout >= first_samples && weight_at(r, l) > 0)
            nearest = fmin(nearest, squared_length(cells_at(p, r, l)));
    return sqrt(nearest);
}

static volute_status propose(search *s, proposal *p)
{
    static const size_t counts[] = {1, 2, 3, 4, 6, 8, 12, MOST_FIRST_SAMPLES};
    const examination *x = s->x;
    if (unexplained(x, &x->fit) < UNEXPLAINED_BY_FIRST_SAMPLES ||
        x->fit.in_first_samples < LIKE_FIRST_SAMPLES)
        return VOLUTE_OK;
    TRY(search_begin(s));
    repair best = {0};
    centre_fit best_fit = s->unchanged, outcome;
    if (s->nonlinear)
        TRY(search_fit_linear(s, &best, &best_fit));
    for (size_t i = 0; i < COUNT_OF(counts) && hole_without(x->problem, counts[i]) < WIDEST_HOLE &&
                       unexplained(x, &best_fit) > COARSENESS;
         i++) {
        repair tried = {.is_on = true, .values = {(double)counts[i]}};
        TRY(search_fit_linear(s, &tried, &outcome));
        if (search_remainder(s, &outcome, &best_fit) < LEFT_BY_MORE_SAMPLES) {
            best = tried;
            best_fit = outcome;
        }
    }
    if (s->nonlinear && best.is_on)
        TRY(search_fit(s, &best, &best_fit));
    if (!best.is_on || search_remainder(s, &best_fit, &s->unchanged) > LEFT_BY_FIRST_SAMPLES)
        return VOLUTE_OK;

    size_t count = p->finding.count = (size_t)best.values[0];
    p->repair = best;
    APPEND(p->done, "left out the first %zu sample%s of each arm, which disagreed with the rest", count,
           plural(count));
    APPEND(p->suspected, "that each arm begins with %zu bad sample%s", count, plural(count));
    proposal_make(p, s, &best_fit);
    return VOLUTE_OK;
}

static volute_status apply(const repair *r, draft *d)
{
    float *weights = NULL;
    TRY(draft_weights(d, &weights));
    for (size_t l = 0; l < d->problem.first.at.count; l++)
        weights[l] = l % arm_length(&d->problem) < (size_t)r->values[0] ? 0 : weights[l];
    return VOLUTE_OK;
}

const repair_kind first_samples_repair = {.name = "first-samples", .apply = apply, .propose = propose};
