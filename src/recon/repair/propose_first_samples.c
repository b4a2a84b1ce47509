/* Leaves out the first samples of each arm, which a receiver's filter damps or a switching transient
 * disturbs. That matters where arms start at the centre of k-space, and there they overlap, so linear fits
 * show it. */
#include "core/text.h"
#include "recon/repair/proposal.h"

/* A search begins if this much is unexplained, and the second share of it lies in the first samples. Public
 * spirals that leave less gain nothing. It proposes the samples that leave at most the last share of the
 * unexplained energy. */
#define LEAST_UNEXPLAINED 0.06
#define LEAST_SIGN 0.9
#define MOST_REMAINDER 0.3

/* Another few samples go only if that lowers the unexplained energy to this share. */
#define WORTH_MORE 0.5

/* In cells. Within a wider hole than this, the image's mean would be unknown. */
#define WIDEST_HOLE 1.1

/* Returns the distance from k = 0 of the nearest sample that is kept. */
static double hole_without(const measurement *m, size_t first_samples)
{
    const sampling *s = sampling_of(m);
    double nearest = INFINITY;
    for (size_t l = 0; l < s->count; l++)
        if (l % m->readout >= first_samples && !(s->trust && s->trust[l] == 0))
            nearest = fmin(nearest, squared_length(cells_of(m->h->e->shape, s, l)));
    return sqrt(nearest);
}

volute_status propose_first_samples(search *s, proposal *p)
{
    static const size_t counts[] = {1, 2, 3, 4, 6, 8, 12, MOST_FIRST_SAMPLES};
    const examination *x = s->x;
    if (unexplained(x, &x->fit) < LEAST_UNEXPLAINED || x->fit.in_first_samples < LEAST_SIGN)
        return VOLUTE_OK;
    TRY(search_begin(s));
    repairs best = {0};
    coarse_fit best_fit = s->unchanged, outcome;
    if (s->nonlinear)
        TRY(search_fit_linear(s, &best, &best_fit));
    for (size_t i = 0; i < COUNT_OF(counts) && hole_without(x->m, counts[i]) < WIDEST_HOLE &&
                       unexplained(x, &best_fit) > COARSENESS;
         i++) {
        repairs tried = {.first_samples = counts[i]};
        TRY(search_fit_linear(s, &tried, &outcome));
        if (search_remainder(s, &outcome, &best_fit) < WORTH_MORE) {
            best = tried;
            best_fit = outcome;
        }
    }
    if (s->nonlinear && best.first_samples)
        TRY(search_fit(s, &best, &best_fit));
    if (!best.first_samples || search_remainder(s, &best_fit, &s->unchanged) > MOST_REMAINDER)
        return VOLUTE_OK;

    size_t count = p->repairs.first_samples = p->done.finding.count = best.first_samples;
    APPEND(p->done.text, "left out the first %zu sample%s of each arm, which disagreed with the rest", count,
           plural(count));
    APPEND(p->suspected, "that each arm begins with %zu bad sample%s", count, plural(count));
    proposal_make(p, s, &best_fit);
    return VOLUTE_OK;
}
