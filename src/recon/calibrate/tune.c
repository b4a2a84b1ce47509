/* Finds hyperparameters by how well they predict samples that the solve did not see.
 *
 * Samples are held out in runs a few cells long, since a single one follows from its neighbours along the
 * readout whatever the penalties are. Each error counts by its sample's area, as it does in the image. */
#include "recon/calibrate/tune.h"

#include "backend/buffers.h"
#include "recon/fitted.h"
#include "recon/model/variants.h"

/* There are FOLDS disjoint sets of samples to hold out. The search runs on the first few, for at most BUDGET
 * times the iterations of a plain solve each, and its results are averaged. The other sets then confirm it.
 */
enum { FOLDS = 6, SEARCHED_FOLDS = 3, BUDGET = 3, LEAST_PLAIN = 15, MOST_PLAIN = 150, FEWEST_HELD = 32 };

/* Runs are dealt into this many lots, whose errors scatter independently. */
enum { LOTS = 24 };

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
    double scale; /* in the problem's units */

    /* These run through the samples of all members. */
    shared_array areas;
    uint8_t *lots;

    cfloat *predicted; /* for one member */
    batch best_image;
    candidate best;
    double low[AXES], high[AXES];
    int plain, iterations_left;
} tuner;

static void tuner_free(tuner *t)
{
    if (t->best_image.memory)
        batch_free(t->solver->op.e, &t->best_image);
    problem_free(&t->rest);
    shared_release(&t->areas);
    free(t->lots);
    free(t->predicted);
}

/* Sets the solver to the samples outside a fold, and counts those inside it. */
static volute_status hold_out(tuner *t, int fold, size_t *held)
{
    double path = 0;
    vector3 last = {0, 0, 0};
    *held = 0;
    for (size_t i = 0, at = 0; i < members_in(t->all); i++) {
        const readout_set *r = &member_of(t->all, i)->at;
        shared_array *weights = i ? &t->rest.rest[i - 1].at.weights : &t->rest.first.at.weights;
        TRY(shared_create(weights, r->count, sizeof(float)));
        for (size_t l = 0; l < r->count; l++, at++) {
            vector3 next = cells_at(t->all, r, l);
            path += fminf(sqrtf(squared_length(difference(next, last))), 2);
            last = next;
            bool is_held =
                fmod(floor(path / HELD_RUN_CELLS) * GOLDEN + (double)fold / FOLDS, 1) < HELD_SHARE &&
                squared_length(last) > NEVER_HELD_CELLS * NEVER_HELD_CELLS;
            weights->reals[l] = is_held ? 0 : weight_at(r, l);
            t->lots[at] = (uint8_t)((size_t)(path / HELD_RUN_CELLS) % LOTS);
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

/* Solves under `h`, and adds to each lot's error on the samples that were held out. */
static volute_status solve_and_predict(tuner *t, hyper h, solve_job *job, double errors[LOTS])
{
    job->relaxes = true;
    job->criterion_factor = 1 / (t->scale * t->scale);
    job->stage = "tuning";
    job->listener = t->told;
    t->rest.penalties = penalties_for(&t->rest, h, t->scale);
    TRY(solver_run(t->solver, &t->rest, job));
    for (size_t i = 0, first = 0; i < members_in(&t->rest); first += member_of(&t->rest, i++)->at.count) {
        const problem_member *m = member_of(&t->rest, i);
        TRY(encoding_forward(&t->solver->op, (int)i, t->solver->x.f, t->predicted));
        for (size_t l = 0; l < m->at.count; l++)
            for (size_t at = l; weight_at(&m->at, l) == 0 && at < t->rest.coils * m->at.count;
                 at += m->at.count)
                errors[t->lots[first + l]] +=
                    t->areas.reals[first + l] *
                    cpower(cadd(t->predicted[at], cscale(m->samples.values[at], -1)));
    }
    return VOLUTE_OK;
}

static double sum_of(const double errors[LOTS])
{
    double sum = 1e-300;
    for (int lot = 0; lot < LOTS; lot++)
        sum += errors[lot];
    return sum;
}

/* Solves from the best image so far, and keeps the result if it is better. */
static volute_status try_point(tuner *t, candidate *point)
{
    const iterate *x = &t->solver->x;
    engine *e = t->solver->op.e;
    double errors[LOTS] = {0};
    solve_job job = {.warm = isfinite(t->best.score), .tolerance = TUNING_TOLERANCE};
    job.limit = job.warm ? MAX(MIN(t->plain, t->iterations_left), 1) : MOST_PLAIN;
    if (job.warm)
        e->ops->combine(e, x->f, 1, t->best_image, 0, t->best_image);
    TRY(solve_and_predict(t, hyper_at(t, point), &job, errors));
    t->plain =
        job.warm ? t->plain : MAX(3 * job.iterations / 4, LEAST_PLAIN); /* which has a looser tolerance */
    t->iterations_left =
        (job.warm ? t->iterations_left : BUDGET * t->plain) - job.iterations - 3; /* the scoring */

    point->score = log(sum_of(errors));
    for (int axis = 0; axis < AXES; axis++)
        point->score += PRICE_OF_STRAYING * pow(M_LN2 * point->at[axis], 2) * (axis == EDGES ? 1 : 0.5);
    if (point->score < t->best.score) {
        t->best = *point;
        e->ops->combine(e, t->best_image, 1, x->f, 0, x->f);
    }
    return VOLUTE_OK;
}

/* Steps along an axis while that helps, or else the other way. A strong penalty on pixels with a weak one on
 * edges predicts the samples along an arm well and mottles the image, so their imbalance is bounded. */
static volute_status search_axis(tuner *t, int axis, double step)
{
    for (int moves = 0, reversals = 0; reversals < 2 && t->iterations_left > 0;) {
        candidate next = t->best;
        next.at[axis] = clamp(next.at[axis] + step, t->low[axis], t->high[axis]);
        if (axis == EDGES) /* the penalty on pixels follows that on edges down */
            next.at[PIXELS] = fmax(fmin(next.at[PIXELS], next.at[EDGES] + MOST_IMBALANCE), t->low[PIXELS]);
        bool is_new = fabs(next.at[axis] - t->best.at[axis]) > 0.2 &&
                      next.at[PIXELS] <= next.at[EDGES] + MOST_IMBALANCE + 1e-9;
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
                 high[AXES] = {[EDGES] = 2, [PIXELS] = 1.5, [TIME] = 4, [ALPHAS] = 3};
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
    if (m)
        TRY(limit_pixels_axis(t, m, unit));
    for (size_t i = 0; i < COUNT_OF(course); i++)
        TRY(search_axis(t, course[i].axis, course[i].step));
    return VOLUTE_OK;
}

/* The search's solves build on one another, and it picks the luckiest of many scores. So the verdict comes
 * from solves as a user would run them, and from samples that the search never scored. */
static volute_status confirm(tuner *t, hyper found, bool *is_better)
{
    double errors[2][LOTS] = {{0}};
    for (int fold = SEARCHED_FOLDS; fold < FOLDS; fold++) {
        TRY(hold_out(t, fold, &(size_t){0}));
        for (int side = 0; side < 2; side++) {
            solve_job job = {.limit = MOST_PLAIN,
                             .tolerance = hyper_tolerance(t->all->coils, members_in(t->all), NULL)};
            TRY(solve_and_predict(t, side ? found : t->start, &job, errors[side]));
        }
    }
    double gain = sum_of(errors[0]) - sum_of(errors[1]), variance = 0;
    for (int lot = 0; lot < LOTS; lot++)
        variance += pow(errors[0][lot] - errors[1][lot] - gain / LOTS, 2) * LOTS / (LOTS - 1);
    *is_better =
        gain > LEAST_TUNING_GAIN * sum_of(errors[0]) && gain > LEAST_TUNING_CERTAINTY * sqrt(variance);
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
    TRY(ALLOCATE(t->lots, joined.first.at.count));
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
               .scale = scale_for(m, options, p->maps.gain) / unit};
    candidate mean = {{0}, 0};
    bool is_better = false;
    TRY(begin(&t));
    for (int fold = 0; fold < SEARCHED_FOLDS; fold++) {
        size_t held = 0;
        TRY(hold_out(&t, fold, &held));
        *is_starved = held < FEWEST_HELD;
        if (*is_starved)
            return VOLUTE_OK;
        TRY(search(&t, fold ? NULL : m, unit));
        for (int axis = 0; axis < AXES; axis++)
            mean.at[axis] += t.best.at[axis] / SEARCHED_FOLDS;
    }
    hyper found = hyper_at(&t, &mean);
    TRY(confirm(&t, found, &is_better));
    for (int i = 0; is_better && i < HYPER_PAIRS; i++)
        tuned->of[i] = (hyper_pair){four_digits(found.of[i].lambda, t.fixed.of[i].lambda),
                                    four_digits(found.of[i].alpha, t.fixed.of[i].alpha)};
    return VOLUTE_OK;
}
