#include "recon/repair/diagnose.h"

#include <string.h>

#include "core/memory.h"
#include "core/text.h"
#include "recon/repair/proposal.h"

/* No sound scan of `bench/run harm` has both this unexplained share and so bright a border. */
#define CLEAR_MISFIT 0.1
#define CLEAR_BORDER 0.45

/* Once a proposal leaves no more than this share of the misfit, no costly kind after it is searched for. */
#define NEARLY_ALL_EXPLAINED 0.15

typedef struct {
    const char *kind; /* of its finding, and its word in the option "force-repairs" */
    proposer_fn *propose;
    bool (*will_search)(
        const examination *x); /* at a cost that those before it must leave room for; or NULL */
    /* Proposals go to the judge in the order of their misfits times this. The more a repair can fit that it
     * was not meant for, the better it must fit to go before a plainer one. */
    double handicap;
} proposer;

static const proposer proposers[] = {
    {"first-samples", propose_first_samples, NULL, 1}, {"arm-gains", propose_arm_gains, NULL, 1},
    {"gradient-delay", propose_delay, NULL, 1},        {"grid", propose_grid, suggests_larger_grid, 1.5},
    {"crowding", propose_crowding, NULL, 1},
};
enum { KINDS = COUNT_OF(proposers) };

typedef struct {
    const examinee *frame;
    diagnosis *found;
    budget budget;
    examination x;
    trial standing;      /* under the accepted repairs; it has no image until a proposal needs it */
    bool is_open[KINDS]; /* the kind may still be proposed */
    proposal proposals[KINDS];
    finding_slot suspicion;
    verdict suspicion_verdict; /* IMMATERIAL if there is none */
} hearing;

static void drop_proposals(hearing *h)
{
    for (size_t i = 0; i < KINDS; i++)
        release(&h->proposals[i].arm_gains);
}

static void hearing_free(hearing *h)
{
    drop_proposals(h);
    trial_free(&h->standing);
    *h->frame->told = h->budget.user;
}

static void remove_findings(diagnosis *d, const char *kind)
{
    size_t kept = 0;
    for (size_t i = 0; i < d->finding_count; i++)
        if (strcmp(d->findings[i].finding.kind, kind) != 0)
            d->findings[kept++] = d->findings[i];
    d->finding_count = kept;
}

static void add_finding(diagnosis *d, const char *kind, bool is_warning, finding_slot slot)
{
    remove_findings(d, kind);
    slot.finding.kind = kind;
    slot.finding.is_warning = is_warning;
    d->findings[d->finding_count++] = slot;
}

static double work_of_trial(const hearing *h)
{
    return work_of_solve(h->x.m, TRIAL_ITERATIONS, h->frame->estimates_maps);
}

/* The frame's maps under the accepted repairs are there already, from its examination. */
static volute_status ensure_standing(hearing *h)
{
    if (h->standing.image)
        return VOLUTE_OK;
    TRY(h->frame->solve_briefly(h->frame->owner, &h->found->accepted, &h->standing));
    return budget_spend(&h->budget, work_of_solve(h->x.m, TRIAL_ITERATIONS, false));
}

static volute_status try_repairs(hearing *h, const repairs *r, trial *outcome)
{
    TRY(ensure_standing(h));
    TRY(h->frame->solve_briefly(h->frame->owner, r, outcome));
    return budget_spend(&h->budget, work_of_trial(h));
}

static void make_standing(hearing *h, trial *outcome)
{
    trial_free(&h->standing);
    h->standing = *outcome;
    outcome->image = NULL;
}

static bool is_forced(const hearing *h, const char *kind)
{
    return is_listed(h->frame->forced, kind);
}

/* Of several suspicions, the first that the judge did not refute is told, or else the first. */
static void suspect(hearing *h, const char *kind, const proposal *p, verdict v)
{
    if (v <= h->suspicion_verdict)
        return;
    h->suspicion = (finding_slot){p->done.finding, ""};
    h->suspicion_verdict = v;
    APPEND(h->suspicion.text, "suspected %s, but made no such repair, since a trial image was %s with it; ",
           p->suspected, v == REFUTED ? "worse" : "not clearly better");
    APPEND(h->suspicion.text, *p->option ? "%s applies it" : "--force-repairs %s applies it",
           *p->option ? p->option : kind);
    APPEND(h->suspicion.text, "%s", p->advice ? p->advice : "");
}

/* `flag` is one of the accepted repairs, and is cleared if the judge refutes it. */
static volute_status try_evident(hearing *h, bool *flag, const char *kind, const char *suspected)
{
    SCOPED_BY(trial_free) trial without = {0};
    if (is_forced(h, kind))
        return VOLUTE_OK;
    TRY(ensure_standing(h));
    *flag = false;
    TRY(try_repairs(h, &h->found->accepted, &without));
    *flag = judge(&without, &h->standing, false) != REFUTED;
    if (*flag)
        return VOLUTE_OK;
    proposal p = {0};
    APPEND(p.suspected, "%s", suspected);
    suspect(h, kind, &p, REFUTED);
    make_standing(h, &without);
    return VOLUTE_OK;
}

static bool later_ones_search(const hearing *h, size_t kind)
{
    while (++kind < KINDS)
        if (h->is_open[kind] && proposers[kind].will_search && proposers[kind].will_search(&h->x))
            return true;
    return false;
}

/* One trial's work is kept for the judge. A proposer gets the rest, or half of it if another has yet to
 * search. */
static volute_status gather_proposals(hearing *h)
{
    SCOPED_BY(search_free) search s = {.x = &h->x, .budget = &h->budget};
    bool is_explained = false;
    drop_proposals(h);
    for (size_t i = 0; i < KINDS; i++) {
        proposal *p = &h->proposals[i];
        *p = (proposal){.repairs = h->found->accepted};
        double left = is_explained && proposers[i].will_search
                          ? 0
                          : h->budget.limit - h->budget.spent - work_of_trial(h);
        s.allowance = s.most = is_forced(h, proposers[i].kind) ? INFINITY : h->budget.spent + left;
        s.allowance -= later_ones_search(h, i) ? left / 2 : 0;
        if (h->is_open[i])
            TRY(proposers[i].propose(&s, p));
        is_explained = is_explained || (p->is_made && p->misfit * s.unchanged.energy <
                                                          NEARLY_ALL_EXPLAINED * s.unchanged.misfit);
    }
    return VOLUTE_OK;
}

/* Returns KINDS if no proposal is left. */
static size_t next_proposal(const hearing *h)
{
    size_t best = KINDS;
    for (size_t i = 0; i < KINDS; i++) {
        if (h->proposals[i].is_made && is_forced(h, proposers[i].kind))
            return i;
        if (h->proposals[i].is_made &&
            (best == KINDS || proposers[i].handicap * h->proposals[i].misfit <
                                  proposers[best].handicap * h->proposals[best].misfit))
            best = i;
    }
    return best;
}

static void accept(hearing *h, size_t kind)
{
    diagnosis *d = h->found;
    proposal *p = &h->proposals[kind];
    d->accepted = p->repairs;
    if (p->arm_gains) {
        d->arm_gains = p->arm_gains;
        d->arms = p->done.finding.count;
        d->needs_gains = true;
        p->arm_gains = NULL;
    }
    add_finding(d, proposers[kind].kind, false, p->done);
    h->is_open[kind] = false;
    h->suspicion_verdict = IMMATERIAL;
}

/* Judges proposals until one is accepted. The first is tried even if the searches have used up the budget. */
static volute_status hear_proposals(hearing *h, bool *has_accepted)
{
    *has_accepted = false;
    for (size_t kind, tried = 0; !*has_accepted && (kind = next_proposal(h)) < KINDS; tried++) {
        proposal *p = &h->proposals[kind];
        SCOPED_BY(trial_free) trial outcome = {0};
        verdict v = PROVEN;
        bool is_judged = !is_forced(h, proposers[kind].kind);
        p->is_made = false;
        if (is_judged && tried && h->budget.spent > h->budget.limit && isfinite(p->misfit))
            continue;
        if (is_judged) {
            TRY(try_repairs(h, &p->repairs, &outcome));
            v = judge(&h->standing, &outcome, p->explains_all);
        }
        *has_accepted = v == PROVEN;
        if (*has_accepted) {
            accept(h, kind);
            make_standing(h, &outcome);
        } else {
            suspect(h, proposers[kind].kind, p, v);
        }
    }
    return VOLUTE_OK;
}

static volute_status examine(hearing *h)
{
    TRY(h->frame->examine(h->frame->owner, &h->found->accepted, &h->x));
    examination_doubt_noise(&h->x);
    return VOLUTE_OK;
}

static volute_status begin(hearing *h)
{
    h->budget.user = *h->frame->told;
    TRY(examine(h));
    h->budget = budget_for(h->x.m, h->frame->estimates_maps);
    *h->frame->told = budget_listener(&h->budget);
    return VOLUTE_OK;
}

/* Weights raise the noise in outer k-space, where it is estimated, so their misfit may show only on the
 * border. */
static bool is_density_weighted(const examination *x)
{
    return x->looks_weighted && (unexplained(x, &x->fit) > SOUND || x->fit.border >= CLEAR_BORDER);
}

/* An image has room on its border for much that its model lacks, and then leaves no residual to warn of. */
static bool has_misfit_on_border(const hearing *h)
{
    const examination *x = &h->x;
    return !x->may_move && !h->found->accepted.downweights_crowded &&
           unexplained(x, &x->fit) > CLEAR_MISFIT && x->fit.border >= CLEAR_BORDER;
}

static void conclude(hearing *h)
{
    diagnosis *d = h->found;
    finding_slot slot = {.finding.values = {unexplained(&h->x, &h->x.fit)}};
    d->is_unsound = unexplained(&h->x, &h->x.fit) > UNSOUND;
    if (is_density_weighted(&h->x)) {
        APPEND(slot.text, "the samples look density-weighted, since they fall toward the centre of k-space; "
                          "give them as they were measured, and any weights with --weights");
        add_finding(d, "density-weighted", true, slot);
    } else if (h->suspicion_verdict != IMMATERIAL) {
        add_finding(d, "suspected", true, h->suspicion);
    } else if (has_misfit_on_border(h)) {
        APPEND(slot.text,
               "the image may be wrong: no image in this view explains %.0f%% of the signal at the centre of "
               "k-space, and no repair was found. Check the trajectory and --size, and whether the object "
               "goes beyond the view",
               100 * slot.finding.values[0]);
        add_finding(d, "misfit", true, slot);
    }
}

volute_status diagnose(const examinee *frame, evident_flaws evident, diagnosis *found)
{
    SCOPED_BY(hearing_free) hearing h = {.frame = frame, .found = found};
    free(found->arm_gains);
    *found = (diagnosis){.accepted = EVIDENT_REPAIRS};
    TRY(begin(&h));
    if (evident.has_spikes)
        TRY(try_evident(&h, &found->accepted.leaves_out_spikes, "spikes", "spikes"));
    if (evident.has_noisy_field)
        TRY(try_evident(&h, &found->accepted.smooths_field, "field-map", "noise in the field map or R2*"));
    if (h.standing.image)
        TRY(examine(&h));
    for (size_t i = 0; i < KINDS; i++)
        h.is_open[i] = true;
    /* Once crowded samples count for little, nothing is left to tell one cause from another. */
    bool has_accepted = true;
    while (has_accepted && !found->accepted.downweights_crowded) {
        TRY(gather_proposals(&h));
        TRY(hear_proposals(&h, &has_accepted));
        if (has_accepted)
            TRY(examine(&h));
    }
    conclude(&h);
    return VOLUTE_OK;
}

volute_status diagnose_gains(const examinee *frame, diagnosis *found)
{
    SCOPED_BY(hearing_free) hearing h = {.frame = frame, .found = found};
    bool has_accepted = false;
    release(&found->arm_gains);
    found->accepted.arm_gains = NULL;
    found->accepted.gains_version = 0;
    for (size_t i = 0; i < KINDS; i++) {
        h.is_open[i] = proposers[i].propose == propose_arm_gains;
        if (h.is_open[i])
            remove_findings(found, proposers[i].kind);
    }
    TRY(begin(&h));
    TRY(gather_proposals(&h));
    return hear_proposals(&h, &has_accepted);
}
