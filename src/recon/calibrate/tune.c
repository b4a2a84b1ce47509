/* Finds hyperparameters by how well they predict samples that the solve did not see.
 *
 * Samples are held out in runs a few cells long, since a single one follows from its neighbours along the
 * readout whatever the penalties are. */
#include "recon/calibrate/tune.h"

#include "backend/buffers.h"
#include "recon/fitted.h"
#include "recon/model/variants.h"

/* The search runs on FOLDS disjoint sets of held-out samples, and its results are averaged. A prediction
 * costs about as much as PREDICTION iterations. */
enum { FOLDS = 2, FEWEST_HELD = 32, PREDICTION = 2 };

/* These bound the iterations of the first solve, as they count for the budget. A solve from the best image
 * takes at least LEAST_WARM, since its first steps are short however far it has to go. */
enum { LEAST_FIRST = 20, MOST_FIRST = 150, LEAST_WARM = 4 };

/* A point of the search is in octaves from the automatic values: of each product lambda alpha, and then of
 * the alphas in space at constant products. */
enum { EDGES = HYPER_EDGES, PIXELS = HYPER_PIXELS, TIME = HYPER_TIME, ALPHAS = HYPER_PAIRS, AXES };

typedef struct {
    double at[AXES], score;
} candidate;

typedef struct {
    solver *solver;
    const problem *all;
    problem rest; /* has the weight 0 for each sample that is held out */
    listener told;
    hyper start, fixed;
    double scale, noise; /* in the problem's units */
    double beyond_noise; /* the share of this fold's first error that noise does not explain */

    shared_array areas; /* of the samples of all members */
    cfloat *predicted;  /* for one member */
    batch best_image;
    candidate best;
    double low[AXES], high[AXES];
    int first_solve;    /* the iterations of the first solve, which are the unit of the budget */
    int spent, allowed; /* iterations so far, and by the end of this fold */
} tuner;

static void tuner_free(tuner *t)
{
    if (t->best_image.memory)
        batch_free(t->solver->op.e, &t->best_image);
    problem_free(&t->rest);
    shared_release(&t->areas);
    free(t->predicted);
}

/* Sets the solver to the samples outside a fold, and counts those inside it. */
static volute_status hold_out(tuner *t, int fold, size_t *held)
{
    double path = 0;
    vector3 last = {0, 0, 0};
    *held = 0;
    for (size_t i = 0; i < members_in(t->all); i++) {
        const readout_set *r = &member_of(t->all, i)->at;
        shared_array *weights = i ? &t->rest.rest[i - 1].at.weights : &t->rest.first.at.weights;
        TRY(shared_create(weights, r->count, sizeof(float)));
        for (size_t l = 0; l < r->count; l++) {
            vector3 next = cells_at(t->all, r, l);
            path += fminf(sqrtf(squared_length(difference(next, last))), 2);
            last = next;
            bool is_held =
                fmod(floor(path / HELD_RUN_CELLS) * GOLDEN + (double)fold / FOLDS, 1) < HELD_SHARE &&
                squared_length(last) > NEVER_HELD_CELLS * NEVER_HELD_CELLS;
            weights->reals[l] = is_held ? 0 : weight_at(r, l);
            *held += is_held;
        }
    }
    return solver_set(t->solver, &t->rest, 1);
}

/* Of each lambda and its alpha, whichever is free takes the change. */
static hyper hyper_at(const tuner *t, const candidate *where)
{
    hyper h = t->start;
    for (int i = 0; i < HYPER_PAIRS; i++) {
        bool lambda_free = isnan(t->fixed.of[i].lambda), alpha_free = isnan(t->fixed.of[i].alpha);
        double stretch = lambda_free && alpha_free && i != TIME ? exp2(where->at[ALPHAS]) : 1;
        h.of[i].lambda *= lambda_free ? exp2(where->at[i]) / stretch : 1;
        h.of[i].alpha *= !alpha_free ? 1 : lambda_free ? stretch : exp2(where->at[i]);
    }
    return h;
}

/* An error counts by its sample's area, as it does in the image. Near the centre it counts less: the few
 * large errors there would decide alone, and the final solve has those samples. */
static double importance(const tuner *t, const readout_set *r, size_t l, size_t first)
{
    double radius = sqrtf(squared_length(point_of_k(r->k.reals, axes_for(t->rest.grid.size), l)));
    return t->areas.reals[first + l] * fmin(radius / FULL_WEIGHT_RADIUS, 1);
}

/* Writes the error of the solver's image on the held-out samples, and what noise alone would leave. */
static volute_status predict(tuner *t, double *error, double *of_noise)
{
    *error = 1e-300;
    *of_noise = 0;
    for (size_t i = 0, first = 0; i < members_in(&t->rest); first += member_of(&t->rest, i++)->at.count) {
        const problem_member *m = member_of(&t->rest, i);
        TRY(encoding_forward(&t->solver->op, (int)i, t->solver->x.f, t->predicted));
        for (size_t l = 0; l < m->at.count; l++) {
            if (weight_at(&m->at, l) != 0)
                continue;
            double weight = importance(t, &m->at, l, first);
            for (size_t at = l; at < t->rest.coils * m->at.count; at += m->at.count)
                *error += weight * cpower(cadd(t->predicted[at], cscale(m->samples.values[at], -1)));
            *of_noise += weight * (double)t->rest.coils * t->noise * t->noise;
        }
    }
    return VOLUTE_OK;
}

/* A strong penalty on pixels with a weak one on edges predicts the samples along an arm well and mottles the
 * image, so that imbalance has a price beside the distance from the automatic values. */
static double price_of(const double at[AXES])
{
    static const double shares[AXES] = {[EDGES] = 1, [PIXELS] = 0.5, [TIME] = 0.25, [ALPHAS] = 1};
    double sum = PRICE_OF_IMBALANCE * pow(fmax(at[PIXELS] - at[EDGES] - FREE_IMBALANCE, 0), 2);
    for (int axis = 0; axis < AXES; axis++)
        sum += PRICE_OF_STRAYING * shares[axis] * at[axis] * at[axis];
    return sum;
}

/* A fold's first solve starts from zero, since any earlier image has seen its samples. The others start from
 * the best image so far. */
static volute_status solve_at(tuner *t, const candidate *point, bool warm)
{
    engine *e = t->solver->op.e;
    double share = warm ? TUNING_WARM_SHARE : TUNING_COLD_SHARE;
    solve_job job = {.least = LEAST_WARM,
                     .limit = t->first_solve ? (int)(share * t->first_solve) : MOST_FIRST,
                     .criterion_factor = 1 / (t->scale * t->scale),
                     .stage = "tuning",
                     .listener = t->told,
                     .tolerance = TUNING_TOLERANCE,
                     .relaxes = true,
                     .warm = warm};
    if (warm)
        e->ops->combine(e, t->solver->x.f, 1, t->best_image, 0, t->best_image);
    t->rest.penalties = penalties_for(&t->rest, hyper_at(t, point), t->scale);
    TRY(solver_run(t->solver, &t->rest, &job));
    t->first_solve = t->first_solve ? t->first_solve : MAX(job.iterations, LEAST_FIRST);
    t->spent += job.iterations + PREDICTION;
    return VOLUTE_OK;
}

/* Scores a point, and keeps it if it is the best. No penalty predicts noise, so in a noisy scan a much better
 * image lowers the error only a little. The prices therefore apply only to the rest of the error. */
static volute_status try_point(tuner *t, candidate *point)
{
    engine *e = t->solver->op.e;
    bool is_first = isinf(t->best.score);
    double error = 0, of_noise = 0;
    TRY(solve_at(t, point, !is_first));
    TRY(predict(t, &error, &of_noise));
    if (is_first)
        t->beyond_noise = fmax(1 - of_noise / error, LEAST_BEYOND_NOISE);
    point->score = log(error) + t->beyond_noise * price_of(point->at);
    if (point->score < t->best.score) {
        t->best = *point;
        e->ops->combine(e, t->best_image, 1, t->solver->x.f, 0, t->solver->x.f);
    }
    return VOLUTE_OK;
}

/* Steps along an axis while that helps, or else the other way. */
static volute_status search_axis(tuner *t, int axis, double step)
{
    for (int moves = 0, reversals = 0; reversals < 2 && t->spent < t->allowed;) {
        candidate next = t->best;
        next.at[axis] = clamp(next.at[axis] + step, t->low[axis], t->high[axis]);
        bool is_new = fabs(next.at[axis] - t->best.at[axis]) > 0.2;
        if (is_new)
            TRY(try_point(t, &next));
        if (is_new && next.at[axis] == t->best.at[axis]) {
            moves++;
        } else {
            reversals += moves ? 2 : 1;
            step = -step;
        }
    }
    return VOLUTE_OK;
}

/* Prediction asks too little of lambda0 on real scans: what it would remove from the background is in the
 * held-out samples too. So where there is much background, it keeps its part against aliasing. */
static volute_status limit_pixels_axis(tuner *t, const measurement *m, double unit)
{
    engine *e = t->solver->op.e;
    size_t pixels = voxels_of(e->shape) * (size_t)(t->best_image.members * t->best_image.coils);
    hyper_pair automatic = m->automatic.of[PIXELS];
    SCOPED cfloat *image = NULL;
    TRY(ALLOCATE(image, pixels));
    TRY(e->ops->download(e, t->best_image, image));
    double dark = pow(25 * scale_for(m, NULL, t->all->maps.gain) / unit, 2), background = 0;
    for (size_t i = 0; i < pixels; i++)
        background += (cpower(image[i]) < dark) / (double)pixels;
    double least = pow(background, 3) * hyper_aliasing_part(m->coverage, t->all->coils);
    t->low[PIXELS] = clamp(log2(least / (automatic.lambda * automatic.alpha) + 1e-9), t->low[PIXELS], 0);
    return VOLUTE_OK;
}

static void set_bounds(tuner *t)
{
    bool movable[AXES] = {false};
    for (int i = 0; i < HYPER_PAIRS; i++) {
        hyper_pair fixed = t->fixed.of[i];
        movable[i] = isnan(fixed.lambda + fixed.alpha) && (i != TIME || t->all->more);
        movable[ALPHAS] = movable[ALPHAS] || (i != TIME && isnan(fixed.lambda) && isnan(fixed.alpha));
    }
    /* What the model cannot explain looks like noise, and would drive the penalties up without end. */
    const double low[AXES] = {[EDGES] = -5, [PIXELS] = -6, [TIME] = -4, [ALPHAS] = -3},
                 high[AXES] = {[EDGES] = 2, [PIXELS] = 5, [TIME] = 4, [ALPHAS] = 3};
    for (int axis = 0; axis < AXES; axis++) {
        t->low[axis] = movable[axis] ? low[axis] : 0;
        t->high[axis] = movable[axis] ? high[axis] : 0;
    }
}

/* Rounds to what is printed, so that the printed values give the very same image. */
static double four_digits(double value, double fixed)
{
    double unit = pow(10, 3 - floor(log10(value)));
    return isnan(fixed) && value > 0 ? rint(value * unit) / unit : value;
}

/* Begins at t->best, where the search before it ended. Only the first search is given the measurement. */
static volute_status search(tuner *t, const measurement *m, double unit)
{
    static const struct {
        int axis;
        double step;
    } course[] = {{TIME, 1}, {EDGES, 1}, {PIXELS, 1.5}, {ALPHAS, -1.5}, {EDGES, -0.5}, {PIXELS, -0.75}};
    TRY(batch_ensure(t->solver->op.e, &t->best_image, t->solver->op.members, t->solver->op.images));
    candidate first = t->best;
    t->best.score = INFINITY;
    TRY(try_point(t, &first));
    t->allowed += (int)(TUNING_BUDGET * t->first_solve / FOLDS);
    if (m)
        TRY(limit_pixels_axis(t, m, unit));
    for (size_t i = 0; i < COUNT_OF(course); i++)
        TRY(search_axis(t, course[i].axis, course[i].step));
    return VOLUTE_OK;
}

/* A sample's area is what it has among those of all the members. */
static volute_status begin(tuner *t)
{
    SCOPED_BY(problem_free) problem joined = {0};
    size_t longest = 0;
    TRY(problem_joined(&joined, t->all));
    TRY(solver_density(t->solver, &joined, NO_ARRAY, DENSITY_ROUGH));
    shared_assign(&t->areas, t->solver->density.areas);
    for (size_t i = 0; i < members_in(t->all); i++)
        longest = MAX(longest, member_of(t->all, i)->at.count);
    TRY(ALLOCATE(t->predicted, t->all->coils * longest));
    set_bounds(t);
    t->best.at[ALPHAS] = clamp(-1, t->low[ALPHAS], 0);
    return problem_copy(&t->rest, t->all);
}

volute_status tune(solver *s, const problem *p, double unit, const measurement *m,
                   const volute_options *options, listener told, hyper *tuned, bool *is_starved)
{
    *tuned = hyper_for(m, options, p->maps.gain, false);
    SCOPED_BY(tuner_free)
    tuner t = {.solver = s,
               .all = p,
               .told = told,
               .start = *tuned,
               .fixed = hyper_given(options),
               .scale = scale_for(m, options, p->maps.gain) / unit,
               .noise = m->noise / unit};
    candidate mean = {{0}, 0};
    TRY(begin(&t));
    for (int fold = 0; fold < FOLDS; fold++) {
        size_t held = 0;
        TRY(hold_out(&t, fold, &held));
        *is_starved = held < FEWEST_HELD;
        if (*is_starved)
            return VOLUTE_OK;
        TRY(search(&t, fold ? NULL : m, unit));
        for (int axis = 0; axis < AXES; axis++)
            mean.at[axis] += t.best.at[axis] / FOLDS;
    }
    /* A held-out sample has measured neighbours, and so needs less smoothness than a true gap does. */
    mean.at[EDGES] += clamp(-mean.at[EDGES], 0, EDGES_GIVEN_BACK);
    hyper found = hyper_at(&t, &mean);
    for (int i = 0; i < HYPER_PAIRS; i++)
        tuned->of[i] = (hyper_pair){four_digits(found.of[i].lambda, t.fixed.of[i].lambda),
                                    four_digits(found.of[i].alpha, t.fixed.of[i].alpha)};
    return VOLUTE_OK;
}
