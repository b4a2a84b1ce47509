#include "recon/repair/diagnose.h"

#include "core/maths/reframe.h"
#include "core/text.h"
#include "recon/calibrate/noise.h"
#include "recon/repair/judge.h"
#include "recon/repair/repair_found_field.h"
#include "recon/repair/search.h"
#include "recon/unknowns/shots.h"
#include "recon/unknowns/water_fat.h"

typedef struct {
    const diagnosis_job *job;
    diagnosis *found;
    budget budget;
    examination x;
    trial standing; /* under the accepted repairs; it has no image until a proposal needs it */
    /* All trials take the automatic values of the first, whatever penalties the user has chosen. */
    hyper penalties;
    double scale, unit; /* 0 before the first trial */

    bool is_open[REPAIR_COUNT]; /* the kind may still be proposed */
    bool has_waiting;           /* some kinds have made way for one that the user asked for */
    proposal proposals[REPAIR_COUNT];
    finding_list suspicion;
    verdict suspicion_verdict; /* IMMATERIAL if there is none */
} diagnosis_state;

void diagnosis_assign(diagnosis *to, const diagnosis *from)
{
    repairs_assign(&to->accepted, &from->accepted);
    shared_assign(&to->findings, from->findings);
    to->is_unsound = from->is_unsound;
    to->has_shot_phases = from->has_shot_phases;
}

void diagnosis_free(diagnosis *d)
{
    diagnosis_assign(d, &(diagnosis){0});
}

size_t repairs_named(const char *names)
{
    size_t bits = 0;
    for (int i = 0; i < REPAIR_COUNT; i++)
        bits |= (size_t)is_listed(names, repair_kinds[i]->name) << i;
    return bits;
}

volute_status diagnosis_leave_out(diagnosis *found, size_t kinds)
{
    for (int i = 0; i < REPAIR_COUNT; i++) {
        SCOPED_ARRAY(others);
        if (!(kinds >> i & 1))
            continue;
        shared_release(&found->accepted.of[i].table);
        found->accepted.of[i] = (repair){0};
        TRY(finding_add_all(&others, found->findings, repair_kinds[i]->name));
        shared_assign(&found->findings, others);
    }
    return VOLUTE_OK;
}

static void drop_proposals(diagnosis_state *h)
{
    for (int i = 0; i < REPAIR_COUNT; i++) {
        shared_release(&h->proposals[i].repair.table);
        h->proposals[i] = (proposal){0};
    }
}

static void state_free(diagnosis_state *h)
{
    drop_proposals(h);
    trial_free(&h->standing);
    shared_release(&h->suspicion);
    h->job->driver->told = h->budget.user;
}

static bool is_forced(const diagnosis_state *h, int kind)
{
    return h->job->rules.forced >> kind & 1;
}

/* Makes the frame under the accepted repairs, with `instead` for those of one kind unless it is NULL. */
static volute_status correct(const diagnosis_state *h, corrected_frame *c, int kind, const repair *instead)
{
    correction in = h->job->frame;
    in.repairs = h->found->accepted;
    /* A variant of the standing frame keeps whatever its repair leaves as it is, such as the maps under a
     * field. */
    if (c != h->job->standing)
        TRY(corrected_copy(c, h->job->standing));
    in.repairs.of[kind] = instead ? *instead : in.repairs.of[kind];
    return corrected_ensure(c, &in, h->job->driver, h->job->options);
}

static volute_status estimate_maps(const diagnosis_state *h, corrected_frame *c)
{
    TRY(corrected_measure(c, h->job->driver));
    return corrected_estimate_maps(c, &c->measurement, h->job->driver);
}

static volute_status solve_briefly(diagnosis_state *h, corrected_frame *c, bool is_coarse, trial *outcome)
{
    const size_t *size = h->job->frame.frame.grid.size;
    driver *d = h->job->driver;
    problem p = c->problem;
    if (needs_estimate(&p)) {
        TRY(estimate_maps(h, c));
        p.maps = c->estimate;
    }
    if (h->scale == 0) {
        TRY(corrected_measure(c, d));
        h->scale = scale_for(&c->measurement, NULL, p.maps.gain);
        h->penalties = hyper_for(&c->measurement, NULL, p.maps.gain, false);
        h->unit = c->unit;
    }
    /* On a larger grid the data term shrinks to this share, and so must the penalties. */
    double share = c->gain * c->gain, criterion[TRIAL_ITERATIONS];
    p.penalties = penalties_for(&p, h->penalties, h->scale / c->unit);
    for (size_t i = 0; i < p.penalties.count; i++)
        p.penalties.at[i].lambda *= share;
    /* The tolerance is never met, but it lets the solve begin with stronger penalties and a head start. */
    solve_job job = {.limit = TRIAL_ITERATIONS,
                     .criterion_factor = pow(c->unit / h->scale, 2) / share,
                     .criterion = criterion,
                     .stage = "repairs",
                     .listener = d->told,
                     .tolerance = 1e-9,
                     .relaxes = true};
    *outcome = (trial){.size = {size[0], size[1], size[2]}};
    if (is_coarse) {
        TRY(head_start_solve(&d->head_start, d->whole.on, &p, &job, outcome->size, &outcome->image));
    } else {
        TRY(ALLOCATE(outcome->image, images_in(&p) * voxels_in(p.grid.size)));
        TRY(driver_solve(d,
                         &(solve_request){.problems = &p, .jobs = &job, .count = 1, .fidelity = FIELD_ROUGH},
                         outcome->image));
        reframe(outcome->image, p.grid.size, outcome->image, size, 1, sizeof *outcome->image, PAD_WITH_ZEROS);
    }
    outcome->criterion = criterion[job.iterations - 1];
    for (size_t i = 0; i < voxels_in(outcome->size); i++)
        outcome->image[i] = cscale(outcome->image[i], c->unit / h->unit);
    return VOLUTE_OK;
}

static double work_of_trial(const diagnosis_state *h)
{
    return work_of_solve(h->x.problem, TRIAL_ITERATIONS, needs_estimate(h->x.problem));
}

/* This is the frame under one more repair, or one fewer, and its brief solve. */
typedef struct {
    corrected_frame frame;
    trial outcome;
} alternative;

static void alternative_free(alternative *a)
{
    corrected_free(&a->frame);
    trial_free(&a->outcome);
}

/* The maps of the standing frame are there already, from its examination. */
static volute_status try_alternative(diagnosis_state *h, int kind, const repair *instead, alternative *a)
{
    if (!h->standing.image) {
        TRY(solve_briefly(h, h->job->standing, false, &h->standing));
        TRY(budget_spend(&h->budget, work_of_solve(h->x.problem, TRIAL_ITERATIONS, false)));
    }
    TRY(correct(h, &a->frame, kind, instead));
    TRY(solve_briefly(h, &a->frame, false, &a->outcome));
    return budget_spend(&h->budget, work_of_trial(h));
}

static void adopt(diagnosis_state *h, int kind, const repair *r, alternative *a)
{
    alternative old = {*h->job->standing, h->standing};
    shared_assign(&h->found->accepted.of[kind].table, r->table);
    h->found->accepted.of[kind] = *r;
    *h->job->standing = a->frame;
    h->standing = a->outcome;
    *a = old;
}

/* Of several suspicions, the first that the judge did not refute is told, or else the first. */
static volute_status suspect(diagnosis_state *h, int kind, const proposal *p, verdict v)
{
    volute_finding found = p->finding;
    if (v <= h->suspicion_verdict)
        return VOLUTE_OK;
    h->suspicion_verdict = v;
    found.kind = "suspected";
    found.is_warning = true;
    shared_release(&h->suspicion);
    return finding_add(
        &h->suspicion, found,
        "suspected %s, but made no such repair, since a trial image was %s with it; %s%s applies it%s",
        p->suspected, v == REFUTED ? "worse" : "not clearly better", *p->option ? "" : "--force-repairs ",
        *p->option ? p->option : repair_kinds[kind]->name, p->advice ? p->advice : "");
}

static volute_status try_evident(diagnosis_state *h, int kind, const char *flaw)
{
    SCOPED_BY(alternative_free) alternative without = {0};
    proposal none = {0};
    TRY(try_alternative(h, kind, &none.repair, &without));
    if (judge(&without.outcome, &h->standing, false, false) != REFUTED)
        return VOLUTE_OK;
    adopt(h, kind, &none.repair, &without);
    APPEND(none.suspected, "%s", flaw);
    return suspect(h, kind, &none, REFUTED);
}

static volute_status try_slight(diagnosis_state *h, int kind, const repair *proposed)
{
    SCOPED_BY(alternative_free) alternative with = {0};
    SCOPED_BY(trial_free) trial without = {0};
    TRY(corrected_measure(h->job->standing, h->job->driver));
    TRY(solve_briefly(h, h->job->standing, true, &without));
    TRY(correct(h, &with.frame, kind, proposed));
    corrected_keep_calibration(&with.frame);
    TRY(solve_briefly(h, &with.frame, true, &with.outcome));
    bool is_proven = judge(&without, &with.outcome, false, false) == PROVEN;
    trial_free(&with.outcome);
    if (is_proven)
        adopt(h, kind, proposed, &with);
    return VOLUTE_OK;
}

static bool later_ones_search(const diagnosis_state *h, int kind)
{
    while (++kind < REPAIR_COUNT)
        if (h->is_open[kind] && repair_kinds[kind]->will_search && repair_kinds[kind]->will_search(&h->x))
            return true;
    return false;
}

/* One trial's work is kept for the judge. A proposer gets the rest, or half of it if another has yet to
 * search. */
static volute_status gather_proposals(diagnosis_state *h)
{
    SCOPED_BY(search_free) search s = {.x = &h->x, .budget = &h->budget};
    bool is_explained = false;
    drop_proposals(h);
    for (int i = 0; i < REPAIR_COUNT; i++) {
        proposal *p = &h->proposals[i];
        s.kind = repair_kinds[i];
        double left =
            is_explained && s.kind->will_search ? 0 : h->budget.limit - h->budget.spent - work_of_trial(h);
        s.allowance = s.most = is_forced(h, i) ? INFINITY : h->budget.spent + left;
        s.allowance -= later_ones_search(h, i) ? left / 2 : 0;
        if (h->is_open[i])
            TRY(s.kind->propose(&s, p));
        h->has_waiting = s.kind->is_asked_for && p->repair.is_on;
        if (h->has_waiting)
            break;
        is_explained = is_explained || (p->repair.is_on && p->misfit * s.unchanged.energy <
                                                               NEARLY_ALL_EXPLAINED * s.unchanged.misfit);
    }
    return VOLUTE_OK;
}

static double rank_of(const diagnosis_state *h, int kind)
{
    return is_forced(h, kind) ? -1 : (1 + repair_kinds[kind]->handicap) * h->proposals[kind].misfit;
}

/* Returns REPAIR_COUNT if no proposal is left. */
static int next_proposal(const diagnosis_state *h)
{
    int best = REPAIR_COUNT;
    for (int i = 0; i < REPAIR_COUNT; i++)
        if (h->proposals[i].repair.is_on && (best == REPAIR_COUNT || rank_of(h, i) < rank_of(h, best)))
            best = i;
    return best;
}

/* Judges proposals until one is accepted, and writes its kind or REPAIR_COUNT. The first is tried even if the
 * searches have used up the budget. */
static volute_status judge_proposals(diagnosis_state *h, int *kind)
{
    for (int tried = 0; (*kind = next_proposal(h)) < REPAIR_COUNT; tried++) {
        proposal *p = &h->proposals[*kind];
        repair proposed = p->repair;
        SCOPED_BY(alternative_free) alternative with = {0};
        bool is_judged = !is_forced(h, *kind);
        p->repair.is_on = false;
        h->is_open[*kind] = h->is_open[*kind] && !repair_kinds[*kind]->is_asked_for;
        if (is_judged && p->is_slight) {
            TRY(try_slight(h, *kind, &proposed));
            h->is_open[*kind] = false;
            continue;
        }
        if (is_judged && tried && !repair_kinds[*kind]->is_asked_for && h->budget.spent > h->budget.limit &&
            isfinite(p->misfit))
            continue;
        TRY(is_judged ? try_alternative(h, *kind, &proposed, &with)
                      : correct(h, &with.frame, *kind, &proposed));
        verdict v =
            is_judged ? judge(&h->standing, &with.outcome, p->explains_all, repair_kinds[*kind]->is_asked_for)
                      : PROVEN;
        if (v != PROVEN) {
            TRY(suspect(h, *kind, p, v));
            continue;
        }
        adopt(h, *kind, &proposed, &with);
        h->is_open[*kind] = false;
        h->suspicion_verdict = IMMATERIAL;
        p->finding.kind = repair_kinds[*kind]->name;
        return *p->done ? finding_add(&h->found->findings, p->finding, "%s", p->done) : VOLUTE_OK;
    }
    return VOLUTE_OK;
}

static volute_status examine(diagnosis_state *h)
{
    const diagnosis_job *job = h->job;
    corrected_frame *c = job->standing;
    TRY(correct(h, c, 0, NULL));
    problem measured = job->frame.frame;
    measured.first.at = c->problem.first.at;
    h->x = (examination){.problem = &c->problem,
                         .seen = &job->frame.seen,
                         .rules = job->rules,
                         .shift = job->frame.asked.shift,
                         .looks_weighted = looks_density_weighted(&measured),
                         .driver = job->driver};
    h->x.rules.seeks_delays = job->rules.seeks_delays && c->problem.readout;
    TRY(noise_bound(&c->problem, &h->x.noise_power));
    if (needs_estimate(&c->problem) && !job->rules.for_coil_images) {
        TRY(estimate_maps(h, c));
        h->x.fit = c->fit;
    } else {
        TRY(examination_fit(&h->x));
    }
    examination_lower_noise(&h->x);
    return VOLUTE_OK;
}

static volute_status begin(diagnosis_state *h)
{
    TRY(examine(h));
    h->budget = budget_for(h->x.problem, needs_estimate(h->x.problem), h->budget.user);
    h->job->driver->told = budget_listener(&h->budget);
    return VOLUTE_OK;
}

static volute_status conclude(const diagnosis_state *h, bool is_hidden)
{
    const examination *x = &h->x;
    finding_list *list = &h->found->findings;
    double share = unexplained(x, &x->fit);
    h->found->is_unsound = share > UNSOUND;
    /* Density weights raise the noise in outer k-space, where it is estimated, so their misfit may show only
     * on the border. */
    if (x->looks_weighted &&
        (share > SOUND || (x->fit.border >= CLEAR_BORDER && !levels_off_at_the_centre(x->problem))))
        return finding_add(
            list, (volute_finding){.kind = "density-weighted", .is_warning = true, .values = {share}},
            "the samples look density-weighted, since they fall toward the centre of k-space; give them as "
            "they were measured, and any weights with --weights");
    if (h->suspicion_verdict != IMMATERIAL)
        return finding_add_all(list, h->suspicion, NULL);
    /* An image has room on its border for much that its model lacks, and then leaves no residual to warn of.
     */
    if (!x->rules.may_move && !is_hidden && share > CLEAR_MISFIT && x->fit.border >= CLEAR_BORDER)
        return finding_add(
            list, (volute_finding){.kind = "misfit", .is_warning = true, .values = {share}},
            "the image may be wrong: no image in this view explains %.0f%% of the signal at "
            "the centre of k-space, and no repair was found. "
            "Check the trajectory (--girf auto) and --size, and whether the object goes beyond the view",
            100 * share);
    return VOLUTE_OK;
}

volute_status diagnose(diagnosis *found, const diagnosis_job *job)
{
    SCOPED_BY(state_free) diagnosis_state h = {.job = job, .found = found, .budget.user = job->driver->told};
    int kind = 0;
    diagnosis_free(found);
    for (int i = 0; i < REPAIR_COUNT; i++) {
        found->accepted.of[i].is_on = repair_kinds[i]->evident_flaw != NULL;
        h.is_open[i] = repair_kinds[i]->propose != NULL;
    }
    TRY(begin(&h));
    /* A repair may fit the phases of shots in part, and would then hide them. */
    shot_likeness shots = !job->rules.may_move && unexplained(&h.x, &h.x.fit) > SOUND
                              ? shots_compare(h.x.problem)
                              : (shot_likeness){0};
    for (int i = 0; i < REPAIR_COUNT; i++) {
        const char *flaw =
            repair_kinds[i]->evident_flaw ? repair_kinds[i]->evident_flaw(&job->frame.seen) : NULL;
        if (flaw && !is_forced(&h, i))
            TRY(try_evident(&h, i, flaw));
    }
    if (h.suspicion_verdict != IMMATERIAL)
        TRY(examine(&h));
    do {
        TRY(gather_proposals(&h));
        TRY(judge_proposals(&h, &kind));
        if (kind < REPAIR_COUNT)
            TRY(examine(&h));
    } while (kind < REPAIR_COUNT ? !repair_kinds[kind]->is_last_resort : h.has_waiting);
    found->has_shot_phases = shots.differ_by_coil ||
                             (shots.differ && (kind < REPAIR_COUNT || unexplained(&h.x, &h.x.fit) > SOUND));
    if (job->rules.seeks_response && h.suspicion_verdict == IMMATERIAL &&
        !found->accepted.of[REPAIR_response].is_on)
        TRY(finding_add(&found->findings, (volute_finding){.kind = "no-response"},
                        "found no response of the gradients that was worth correcting"));
    return conclude(&h, kind < REPAIR_COUNT);
}

volute_status diagnose_another_frame(diagnosis *found, const diagnosis_job *job)
{
    SCOPED_BY(state_free) diagnosis_state h = {.job = job, .found = found, .budget.user = job->driver->told};
    bool has_any = false;
    for (int i = 0; i < REPAIR_COUNT; i++) {
        if (!repair_kinds[i]->is_for_one_frame || !found->accepted.of[i].is_on)
            continue;
        has_any = h.is_open[i] = true;
        TRY(diagnosis_leave_out(found, (size_t)1 << i));
    }
    if (!has_any)
        return VOLUTE_OK;
    TRY(begin(&h));
    TRY(gather_proposals(&h));
    return judge_proposals(&h, &(int){0});
}

static volute_status try_field(diagnosis_state *h, const repair *field)
{
    SCOPED_BY(alternative_free) alternative with = {0};
    bool is_judged = !is_forced(h, REPAIR_found_field);
    TRY(is_judged ? try_alternative(h, REPAIR_found_field, field, &with)
                  : correct(h, &with.frame, REPAIR_found_field, field));
    if (!is_judged || bears_field(&h->standing, &with.outcome))
        adopt(h, REPAIR_found_field, field, &with);
    return VOLUTE_OK;
}

/* Water and fat cannot be told apart without their field, so it needs no trial. */
static volute_status field_of_steps(const diagnosis_state *h, repair *field)
{
    corrected_frame *c = h->job->standing;
    problem p = c->problem;
    if (!is_water_fat(&p))
        return fail(VOLUTE_ERROR_OPTION,
                    "--field-map auto does not go with --basis, --dictionary or --shot-phase; give a map");
    TRY(needs_estimate(&p) ? estimate_maps(h, c) : corrected_measure(c, h->job->driver));
    p.maps = needs_estimate(&p) ? c->estimate : p.maps;
    *field = (repair){.is_on = true, .values = {1}};
    TRY(shared_create(&field->table, voxels_in(p.grid.size), sizeof(float)));
    return water_fat_find_field(&(calibrated_problem){&p, &c->measurement, c->unit, h->job->driver},
                                field->table.reals);
}

volute_status diagnose_field(diagnosis *found, const diagnosis_job *job, shared_array of_echoes)
{
    SCOPED_BY(state_free)
    diagnosis_state h = {
        .job = job, .found = found, .budget = {.limit = INFINITY, .user = job->driver->told}};
    corrected_frame *c = job->standing;
    repair *accepted = &found->accepted.of[REPAIR_found_field], focused = {0};
    TRY(correct(&h, c, 0, NULL));
    h.x.problem = &c->problem;
    if (c->problem.terms.steps)
        return field_of_steps(&h, accepted);
    if (of_echoes.reals)
        TRY(try_field(&h, &(repair){true, {1}, of_echoes}));
    bool is_left_to_focusing =
        !of_echoes.reals || (!accepted->is_on && (c->problem.grid.size[2] == 1 || is_stack(&c->problem)) &&
                             time_profile_find(&(time_profile){0}, &c->problem, &c->problem.first.at));
    accepted->is_on = true;
    if (!is_left_to_focusing || !has_signal(&c->problem))
        return VOLUTE_OK;
    problem p = c->problem;
    TRY(needs_estimate(&p) ? estimate_maps(&h, c) : corrected_measure(c, job->driver));
    p.maps = needs_estimate(&p) ? c->estimate : p.maps;
    volute_status status =
        field_by_focusing(&focused, job->driver, &p, c->unit, &c->measurement, &job->frame.seen);
    focused.is_on |= is_forced(&h, REPAIR_found_field);
    status = status || !focused.is_on ? status : try_field(&h, &focused);
    shared_release(&focused.table);
    return status;
}
