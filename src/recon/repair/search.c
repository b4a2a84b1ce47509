#include "recon/repair/search.h"

#include "core/maths/delay.h"
#include "core/text.h"
#include "recon/calibrate/coil_mix.h"

static volute_status copy_centre(search *s)
{
    const problem *whole = s->x->problem;
    problem *p = &s->copy.problem;
    SCOPED_BY(coil_mix_free) coil_mix mix = {0};
    SCOPED_ARRAY(mixed);
    solver *usual = NULL;
    TRY(driver_centre(s->x->driver, whole, &usual));
    s->solver.on = usual->on;
    s->copy.solver = s->changed.solver = &s->solver;
    size_t side = whole->grid.size[2] > 1 ? SEARCH_SIDE_OF_A_VOLUME
                  : s->is_close           ? CENTRE_SIDE
                                          : SEARCH_SIDE,
           coils = s->is_close ? CLOSE_SEARCH_COILS : SEARCH_COILS;
    TRY(centre_take(
        &s->copy, whole,
        centre_grid_within(whole, side, is_stack(whole) ? SEARCH_PLANES : SEARCH_SIDE_OF_A_VOLUME)));
    shared_assign(&s->changed.areas, s->copy.areas);
    for (size_t l = 0; s->skips && l < p->first.at.count; l++)
        if (place_at(&p->first.at, l) % p->readout < s->skips)
            p->first.at.weights.reals[l] = 0;
    if (p->coils <= coils)
        return VOLUTE_OK;
    TRY(coil_mix_create(&mix, whole->first.samples.values, whole->coils, whole->first.at.count, NULL, coils));
    TRY(shared_create(&mixed, mix.kept * p->first.at.count, sizeof(cfloat)));
    mix_coils(mix.mix.values, mix.kept, mix.coils, p->first.samples.values, p->first.at.count, 1,
              mixed.values, 1);
    shared_assign(&p->first.samples, mixed);
    p->coils = mix.kept;
    return VOLUTE_OK;
}

static image_grid grid_under(const search *s, const size_t size[3])
{
    image_grid grid = s->copy.problem.grid;
    for (int axis = 0; axis < 3; axis++)
        if (size[axis] != s->x->problem->grid.size[axis])
            grid.size[axis] = MAX((size_t)rint((double)size[axis] / grid.pitch[axis]), grid.size[axis] + 1);
    return grid;
}

/* Gives the copy's samples the positions and the factors that they have in the draft of the whole. They keep
 * their weights unless they are left out, so that two fits differ by the change alone. */
static volute_status follow_draft(search *s, const draft *d)
{
    const problem_member *from = &s->copy.problem.first;
    const readout_set *before = &s->x->problem->first.at, *after = &d->problem.first.at;
    problem *p = &s->changed.problem;
    size_t axes = axes_for(d->problem.grid.size), count = from->at.count;
    TRY(problem_copy(p, &s->copy.problem));
    p->grid = grid_under(s, d->problem.grid.size);
    p->first.at.planes = after->planes == before->planes ? from->at.planes : 0;
    TRY(shared_create(&p->first.at.k, axes * count, sizeof(float)));
    TRY(shared_create(&p->first.at.weights, count, sizeof(float)));
    TRY(shared_create(&p->first.samples, p->coils * count, sizeof(cfloat)));
    for (size_t l = 0; l < count; l++) {
        size_t place = place_at(&from->at, l);
        for (size_t axis = 0; axis < axes; axis++)
            p->first.at.k.reals[axes * l + axis] = (float)clamp(
                after->k.reals[axes * place + axis] * p->grid.pitch[axis], -FURTHEST_K, FURTHEST_K);
        p->first.at.weights.reals[l] = weight_at(after, place) > 0 ? weight_at(&from->at, l) : 0;
        /* The samples carry the phase ramp of the user's shift, which goes with their position. */
        vector3 move =
            difference(point_of_k(after->k.reals, axes, place), point_of_k(before->k.reals, axes, place));
        cfloat factor = phasor(turns_across(move, s->x->shift));
        factor = d->factors.values ? cmul(factor, d->factors.values[place]) : factor;
        for (size_t at = l; at < p->coils * count; at += count)
            p->first.samples.values[at] = cmul(from->samples.values[at], factor);
    }
    return VOLUTE_OK;
}

static double work_of_fit(const search *s, const size_t size[3], bool nonlinear)
{
    return work_of_centre_fit(s->x->problem, grid_under(s, size), s->copy.problem.coils,
                              s->copy.problem.first.at.count, nonlinear);
}

static volute_status fit_under(search *s, const repair *change, bool nonlinear, centre_fit *outcome)
{
    SCOPED_BY(draft_free) draft d = {.seen = s->x->seen};
    TRY(problem_copy(&d.problem, s->x->problem));
    if (change)
        TRY(s->kind->apply(change, &d));
    TRY(follow_draft(s, &d));
    TRY(centre_fit_anew(&s->changed, nonlinear, budget_listener(s->budget), NULL, outcome));
    return budget_spend(s->budget, work_of_fit(s, d.problem.grid.size, nonlinear));
}

volute_status search_fit(search *s, const repair *change, centre_fit *outcome)
{
    return fit_under(s, change, s->nonlinear, outcome);
}

volute_status search_fit_linear(search *s, const repair *change, centre_fit *outcome)
{
    return fit_under(s, change, false, outcome);
}

bool search_affords(const search *s, const size_t size[3])
{
    return s->budget->spent + work_of_fit(s, size, s->nonlinear) <= s->allowance;
}

volute_status search_begin(search *s)
{
    if (s->residual)
        return VOLUTE_OK;
    TRY(copy_centre(s));
    s->nonlinear = s->is_close && s->copy.problem.coils > 1;
    TRY(search_fit(s, NULL, &s->unchanged));
    TRY(ALLOCATE(s->residual, s->copy.problem.coils * s->copy.problem.first.at.count));
    search_residual(s, s->residual);

    double seen = unexplained(s->x, &s->unchanged);
    if (s->is_close || s->copy.problem.coils == 1 ||
        seen > SEEN_BY_LINEAR_FIT * unexplained(s->x, &s->x->fit))
        return VOLUTE_OK;
    /* The copy's smaller grid may be what hides the fault, and then the dearer fit sees no more of it. */
    centre_fit shared;
    TRY(fit_under(s, NULL, true, &shared));
    s->nonlinear = seen <= SEEN_BY_LINEAR_FIT * unexplained(s->x, &shared);
    if (s->nonlinear) {
        s->unchanged = shared;
        search_residual(s, s->residual);
    }
    return VOLUTE_OK;
}

void search_free(search *s)
{
    centre_free(&s->copy);
    centre_free(&s->changed);
    solver_free(&s->solver);
    release(&s->residual);
}

void search_residual(const search *s, cfloat *residual)
{
    const problem_member *m = &s->changed.problem.first;
    for (size_t at = 0; at < s->changed.problem.coils * m->at.count; at++)
        residual[at] = cscale(cadd(s->changed.fitted.values[at], cscale(m->samples.values[at], -1)),
                              sqrtf(weight_at(&m->at, at % m->at.count)));
}

void proposal_make(proposal *p, const search *s, const centre_fit *outcome)
{
    p->repair.is_on = true;
    p->misfit = outcome->misfit / outcome->energy;
    APPEND(p->done, "; that cut the unexplained signal from %.2g%% to %.2g%%",
           100 * unexplained(s->x, &s->unchanged), 100 * unexplained(s->x, outcome));
}

double search_remainder(const search *s, const centre_fit *after, const centre_fit *before)
{
    if (!(after->energy > 0 && before->energy > 0))
        return 1;
    double left = pow(unexplained(s->x, after), 2),
           fall = before->misfit / before->energy - after->misfit / after->energy;
    return fall > COARSENESS * COARSENESS ? left / (left + fall) : 1;
}
