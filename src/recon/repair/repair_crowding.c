/* Gives less weight to the samples near the centre of k-space, where arms overlap. It is the last resort: it
 * names no cause, and only keeps a disagreement there, as of a signal that changes during the scan, out of
 * the image. Its value is the share of those samples' signal that was unexplained. */
#include "core/text.h"
#include "recon/repair/search.h"

/* A disagreement that is too small for a fault still brightens the border, which maps repeat as faint lines.
 */
static bool gains_from_slight_one(const examination *x)
{
    const problem *p = x->problem;
    return p->coils > 1 && !x->rules.for_coil_images && !has_field(p) && !p->terms.steps &&
           head_start_has_grid(&p->grid);
}

static volute_status propose(search *s, proposal *p)
{
    const examination *x = s->x;
    double share = unexplained_where_dense(x, &x->fit);
    /* Frames may well disagree where their arms cross, which says nothing against any one of them. */
    if (x->rules.may_move || x->looks_weighted ||
        share <= (gains_from_slight_one(x) ? SLIGHT_CROWDING : UNSOUND))
        return VOLUTE_OK;
    p->repair = (repair){.is_on = true, .values = {share}};
    p->misfit = INFINITY;
    p->is_slight = share <= UNSOUND;
    p->finding.values[0] = share;
    APPEND(p->suspected, "a signal that changes during the scan");
    return VOLUTE_OK;
}

/* A sample that has less than DENSE_AREA counts in proportion to its area. */
static volute_status apply(const repair *r, draft *d)
{
    volute_finding done = {.kind = "crowding", .values = {r->values[0]}};
    float *weights = NULL;
    TRY(solver_density(d->solver, &d->problem, NO_ARRAY, DENSITY_ROUGH));
    TRY(draft_weights(d, &weights));
    for (size_t l = 0; l < d->problem.first.at.count; l++) {
        float share = fminf(d->solver->density.areas.reals[l] / DENSE_AREA, 1);
        done.count += share < 1 && weights[l] > 0;
        weights[l] *= share;
    }
    return finding_add(&d->findings, done,
                       "gave less weight to the samples where arms overlap, since %.2g%% of their signal was "
                       "unexplained, as when it changes during the scan",
                       100 * r->values[0]);
}

const repair_kind crowding_repair = {
    .name = "crowding", .apply = apply, .propose = propose, .is_last_resort = true};
