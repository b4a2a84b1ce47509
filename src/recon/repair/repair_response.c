/* The gradients' response, when the user asks for it to be found. The repair's values are those of
 * core/maths/gradient_model.h.
 *
 * Gauss-Newton steps lower the residual of the centre's fit. The image takes up any linear map of k-space,
 * and most of a response is such a map. So the steps run along directions that each bend the trajectory by
 * the same amount beyond that. Directions that hardly bend it stay at zero. */

#include "core/maths/linear.h"
#include "core/memory.h"
#include "core/text.h"
#include "recon/repair/descent.h"

/* Returns number i of usual model j. All such models count as equally likely. A scanner's three gradients are
 * much alike, so an axis that the slice never plays comes out like the others. */
static double usual(size_t j, size_t i)
{
    const double shared[] = {USUAL_DELAY_US, USUAL_EDDY_PERCENT}, own[] = {OWN_DELAY_US, OWN_EDDY_PERCENT};
    return i / 3 == j / 3 ? (shared[i / 3] - own[i / 3]) / 3 + (i == j ? own[i / 3] : 0) : 0;
}

/* The squared bend of a direction is at least this share of the largest. */
#define LEAST_POWER 1e-4

/* Writes moves[component][sample] of the centre under a model, in cells, without their best linear map. */
static volute_status find_bend(const search *s, const double *model, double *moves)
{
    const problem *centre = &s->copy.problem;
    size_t count = centre->first.at.count, axes = (size_t)axes_to_repair(s);
    SCOPED_BY(draft_free) draft d = {.seen = s->x->seen};
    SCOPED double *room = NULL;
    TRY(ALLOCATE(room, 2 * axes * count));
    TRY(problem_copy(&d.problem, s->x->problem));
    TRY(draft_play(&d, model));
    double *columns = room, *maps = room + axes * count;
    for (int pass = 0; pass < 2; pass++) {
        for (size_t l = 0; l < count; l++) {
            size_t place = place_at(&centre->first.at, l);
            vector3 from = cells_at(s->x->problem, &s->x->problem->first.at, place),
                    move = difference(cells_at(&d.problem, &d.problem.first.at, place), from);
            const double at[] = {from.x, from.y, from.z}, by[] = {move.x, move.y, move.z},
                         weight = sqrt(weight_at(&centre->first.at, l) / (double)count);
            for (size_t a = 0; a < axes; a++) {
                columns[a * count + l] = weight * at[a];
                (pass ? moves : maps)[a * count + l] = weight * by[a];
                for (size_t b = 0; pass && b < axes; b++)
                    moves[a * count + l] -= weight * at[b] * maps[a * count + b];
            }
        }
        if (!pass)
            TRY(least_squares(columns, count, axes, maps, axes, 1e-6));
    }
    return VOLUTE_OK;
}

static volute_status choose_directions(descent *d)
{
    size_t each = (size_t)axes_to_repair(d->search) * d->search->copy.problem.first.at.count;
    zdouble products[MODEL_NUMBERS * MODEL_NUMBERS] = {0};
    double powers[MODEL_NUMBERS];
    SCOPED double *bends = NULL;
    TRY(ALLOCATE(bends, MODEL_NUMBERS * each));
    for (size_t i = 0; i < MODEL_NUMBERS; i++) {
        double model[MODEL_NUMBERS];
        for (size_t j = 0; j < MODEL_NUMBERS; j++)
            model[j] = usual(i, j);
        TRY(find_bend(d->search, model, bends + i * each));
    }
    for (size_t at = 0; at < COUNT_OF(products); at++)
        for (size_t l = 0; l < each; l++)
            products[at] += bends[at / MODEL_NUMBERS * each + l] * bends[at % MODEL_NUMBERS * each + l];
    TRY(hermitian_eigen(products, MODEL_NUMBERS, powers));
    for (; d->count < MODEL_NUMBERS && powers[d->count] > fmax(LEAST_POWER * powers[0], 1e-8); d->count++) {
        const zdouble *vector = products + d->count * MODEL_NUMBERS;
        zdouble largest = 0;
        d->prices[d->count] = PRICE_OF_USUAL * PROBING_BEND * PROBING_BEND / powers[d->count];
        for (int i = 0; i < MODEL_NUMBERS; i++)
            largest = cabs(vector[i]) > cabs(largest) ? vector[i] : largest;
        for (size_t j = 0; j < MODEL_NUMBERS; j++)
            for (size_t i = 0; i < MODEL_NUMBERS; i++)
                d->directions[d->count][i] += creal(vector[j] / largest) * cabs(largest) * usual(j, i) *
                                              PROBING_BEND / sqrt(powers[d->count]);
    }
    return VOLUTE_OK;
}

static volute_status descend(descent *d)
{
    bool is_better = true;
    for (size_t j = 0; j < d->count; j++) {
        double step[MODEL_NUMBERS] = {0};
        step[j] = fmin(1, sqrt(PRICE_OF_USUAL / d->prices[j]));
        TRY(descent_try(d, step, &is_better));
    }
    /* A large delay takes more steps, for as long as each removes a tenth of the misfit. */
    double before = d->fit.misfit;
    for (int i = 0; d->count && i < (d->fit.misfit < 0.9 * before ? 3 : 1) * RESPONSE_STEPS; i++) {
        before = d->fit.misfit;
        double step[MODEL_NUMBERS], length = 0;
        TRY(descent_choose(d, INFINITY, step));
        for (size_t j = 0; j < d->count; j++)
            length = hypot(length, step[j]);
        if (!(length > 0.1))
            break;
        TRY(descent_try(d, step, &is_better));
    }
    return VOLUTE_OK;
}

static volute_status propose(search *shared, proposal *p)
{
    const examination *x = shared->x;
    if (!x->rules.seeks_response || !has_signal(x->problem))
        return VOLUTE_OK;
    TRY(check_response_inputs(x->problem, x->seen));
    SCOPED_BY(search_free)
    search s = {.x = x,
                .budget = shared->budget,
                .kind = shared->kind,
                .is_close = true,
                .skips = (size_t)fmin(rint(RESPONSE_SKIPS_SECONDS / x->seen->clock.dwell_seconds),
                                      (double)x->problem->readout / 16)};
    SCOPED float *room = NULL;
    descent d;
    double spent = s.budget->spent;
    TRY(descent_begin(&d, &s, &room));
    if (!(d.fit.misfit > 0))
        return VOLUTE_OK;
    TRY(choose_directions(&d));
    TRY(descend(&d));
    if (d.fit.misfit > LEFT_BY_RESPONSE * s.unchanged.misfit) {
        s.budget->spent = spent; /* The other repairs lose nothing by the user's asking. */
        return VOLUTE_OK;
    }
    const double *v = p->repair.values;
    p->repair = d.best;
    /* Rounding to what is printed lets the printed values give the same image. */
    for (int i = 0; i < MODEL_NUMBERS; i++)
        p->repair.values[i] = rint(100 * v[i]) / 100 + 0.0;
    p->finding = (volute_finding){.values = {v[0], v[1]}, .along_z = v[2]};
    APPEND(p->option, "--girf-delay-us=%g,%g,%g --girf-eddy=%g,%g,%g", v[0], v[1], v[2], v[3], v[4], v[5]);
    APPEND(p->suspected, "a response of the gradients");
    APPEND(p->done,
           "found the gradients' response, %s, which may leave the image turned by a degree or scaled by a "
           "percent",
           p->option);
    proposal_make(p, &s, &d.fit);
    return VOLUTE_OK;
}

static volute_status apply(const repair *r, draft *d)
{
    return draft_play(d, r->values);
}

const repair_kind response_repair = {
    .name = "gradient-response", .apply = apply, .propose = propose, .is_asked_for = true};
