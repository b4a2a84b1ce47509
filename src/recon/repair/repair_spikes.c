/* Leaves out the spikes that screening has found. */
#include "core/text.h"
#include "recon/repair/repair.h"

static const char *evident_flaw(const evidence *seen)
{
    return seen->screening.spikes ? "spikes" : NULL;
}

static volute_status apply(const repair *r, draft *d)
{
    const screening *s = &d->seen->screening;
    cfloat *factors = NULL;
    (void)r;
    if (!s->spikes)
        return VOLUTE_OK;
    shared_assign(&d->problem.first.at.weights, s->without_spikes);
    TRY(draft_factors(d, &factors));
    for (size_t l = 0; l < d->problem.first.at.count; l++)
        factors[l] = cscale(factors[l], s->without_spikes.reals[l]);
    return finding_add(
        &d->findings, (volute_finding){.kind = "spikes", .count = s->spikes, .values = {s->largest_spike}},
        "left out %zu spike%s in %zu sample%s; the largest was %.3g times the scan's peak", s->spikes,
        plural(s->spikes), s->spike_samples, plural(s->spike_samples), s->largest_spike);
}

const repair_kind spikes_repair = {.name = "spikes", .apply = apply, .evident_flaw = evident_flaw};
