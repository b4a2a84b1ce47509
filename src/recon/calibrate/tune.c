/* Finds hyperparameters by how well they predict samples that the solve did not see.
 *
 * Samples are held out in runs a few cells long, since a single one follows from its neighbours along the
 * readout whatever the penalties are. Each error counts by its sample's area, as it does in the image. */
#include "recon/calibrate/tune.h"

#include "core/memory.h"
#include "core/options.h"
#include "recon/operator/buffers.h"

#define RUN_CELLS 6.0
#define HELD_SHARE 0.15
#define KEPT_CELLS 3.0 /* around k = 0, nothing can stand in for a sample */
#define TRIAL_TOLERANCE 0.0015
#define CAUTION 0.004 /* the price of straying from the automatic values, on a log scale */

/* There are FOLDS disjoint sets of samples to hold out. The search runs on the first few, for at most BUDGET
 * times the iterations of a plain solve each, and its results are averaged. The other sets then judge it. */
enum { FOLDS = 6, SEARCHED_FOLDS = 3, BUDGET = 3, LEAST_PLAIN = 15, MOST_PLAIN = 150, FEWEST_HELD = 32 };

/* A strong penalty on pixels with a weak one on edges predicts the samples along an arm well, and mottles the
 * image between the arms. So the one may gain only this many octaves on the other. */
#define MOST_IMBALANCE 1.5

/* Runs are dealt into this many lots, whose errors scatter independently. */
enum { LOTS = 24 };

/* The result replaces the automatic values only if it lowers the error by this share, and by this many
 * standard errors. */
#define LEAST_GAIN 0.06
#define LEAST_CERTAINTY 2.5

/* In octaves from the automatic values: lambda1 alpha1, lambda0 alpha0, the same in time, and the alphas in
 * space at constant products.
 */
enum { EDGES, PIXELS, TIME, ALPHAS, AXES };

typedef struct {
    double at[AXES], score;
} trial;

typedef struct {
    const measurement *m;
    const calibration *calibration;
    coil_maps maps;
    const float *areas;
    hyper start, fixed;
    double scale, automatic_scale;

    /* These run through the samples of all members. The trust is 0 for one that is held out. */
    float *trust;
    uint8_t *lots;
    fourier h;
    encoding op;
    fit fit;
    cfloat *predicted;
    batch best_image;
    trial best;
    double low[AXES], high[AXES];
    int plain, iterations_left;
} tuner;

static void tuner_free(tuner *t)
{
    batch_free(t->m->h->e, &t->best_image);
    fit_free(&t->fit);
    encoding_free(&t->op);
    fourier_free(&t->h);
    free(t->trust);
    free(t->lots);
    free(t->predicted);
}

static const sampling *member_of(const tuner *t, size_t i)
{
    return &t->m->h->members[i].sampling;
}

/* Returns how many it held out. */
static size_t hold_out(tuner *t, int fold)
{
    image_shape shape = t->m->h->e->shape;
    double path = 0;
    vector3 last = {0, 0, 0};
    size_t held = 0;
    for (size_t i = 0, at = 0; i < t->m->h->count; i++) {
        const sampling *s = member_of(t, i);
        for (size_t l = 0; l < s->count; l++, at++) {
            vector3 next = cells_of(shape, s, l);
            path += fminf(sqrtf(squared_length(difference(next, last))), 2);
            last = next;
            bool is_held = fmod(floor(path / RUN_CELLS) * GOLDEN + (double)fold / FOLDS, 1) < HELD_SHARE &&
                           squared_length(last) > KEPT_CELLS * KEPT_CELLS;
            t->trust[at] = is_held ? 0 : s->trust ? s->trust[l] : 1;
            t->lots[at] = (uint8_t)((size_t)(path / RUN_CELLS) % LOTS);
            held += is_held;
        }
    }
    return held;
}

static volute_status fit_the_rest(tuner *t)
{
    const fourier *all = t->m->h;
    SCOPED sampling *rest = NULL;
    TRY(ALLOCATE(rest, all->count));
    for (size_t i = 0, first = 0; i < all->count; first += rest[i++].count) {
        rest[i] = *member_of(t, i);
        rest[i].trust = t->trust + first;
        rest[i].trust_version = stamp_new();
    }
    TRY(fourier_set(&t->h, all->e, rest, all->count, &all->field, all->transform));
    TRY(encoding_set(&t->op, &t->h, t->m->coils, t->maps));
    TRY(fit_set_data(&t->fit, &t->op.base, t->m->samples, t->m->version));
    return fit_prepare(&t->fit);
}

/* Of a pair, whichever is free takes the change. */
static void move_pair(double *lambda, double *alpha, bool lambda_free, bool alpha_free, double product,
                      double shape)
{
    double stretch = lambda_free && alpha_free ? exp2(shape) : 1;
    *lambda *= lambda_free ? exp2(product) / stretch : 1;
    *alpha *= !alpha_free ? 1 : lambda_free ? stretch : exp2(product);
}

static hyper hyper_at(const tuner *t, const trial *where)
{
    hyper h = t->start;
    move_pair(&h.lambda1, &h.alpha1, isnan(t->fixed.lambda1), isnan(t->fixed.alpha1), where->at[EDGES],
              where->at[ALPHAS]);
    move_pair(&h.lambda0, &h.alpha0, isnan(t->fixed.lambda0), isnan(t->fixed.alpha0), where->at[PIXELS],
              where->at[ALPHAS]);
    move_pair(&h.lambda_t, &h.alpha_t, isnan(t->fixed.lambda_t), isnan(t->fixed.alpha_t), where->at[TIME], 0);
    return h;
}

/* Adds to each lot's error. */
static volute_status predict(tuner *t, double errors[LOTS])
{
    size_t coils = t->m->coils;
    TRY(t->op.base.forward(&t->op.base, t->fit.x.f, t->predicted));
    for (size_t i = 0, first = 0; i < t->h.count; first += member_of(t, i++)->count) {
        size_t count = member_of(t, i)->count;
        for (size_t l = first; l < first + count; l++)
            for (size_t c = 0, at = first * (coils - 1) + l; t->trust[l] == 0 && c < coils; c++, at += count)
                errors[t->lots[l]] +=
                    t->areas[l] * cpower(cadd(t->predicted[at], cscale(t->m->samples[at], -1)));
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
static volute_status try_point(tuner *t, trial *point)
{
    const iterate *x = &t->fit.x;
    engine *e = t->h.e;
    solve_job job = job_for(t->m, hyper_at(t, point), t->scale, "tuning");
    job.warm = isfinite(t->best.score);
    job.tolerance = TRIAL_TOLERANCE;
    job.limit = job.warm ? MAX(MIN(t->plain, t->iterations_left), 1) : MOST_PLAIN;
    if (job.warm)
        e->ops->combine(e, x->f, 1, t->best_image, 0, t->best_image);
    TRY(solve(&t->fit, &job));
    t->plain =
        job.warm ? t->plain : MAX(3 * job.iterations / 4, LEAST_PLAIN); /* which has a looser tolerance */
    t->iterations_left =
        (job.warm ? t->iterations_left : BUDGET * t->plain) - job.iterations - 3; /* the scoring */
    double errors[LOTS] = {0};
    TRY(predict(t, errors));
    point->score = log(sum_of(errors));
    for (int axis = 0; axis < AXES; axis++)
        point->score += CAUTION * pow(M_LN2 * point->at[axis], 2) * (axis == EDGES ? 1 : 0.5);
    if (point->score < t->best.score) {
        t->best = *point;
        e->ops->combine(e, t->best_image, 1, x->f, 0, x->f);
    }
    return VOLUTE_OK;
}

/* Steps along an axis while that helps, or else the other way. */
static volute_status search_axis(tuner *t, int axis, double step)
{
    for (int moves = 0, reversals = 0; reversals < 2 && t->iterations_left > 0;) {
        trial next = t->best;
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
static volute_status limit_pixels_axis(tuner *t)
{
    const calibration *c = t->calibration;
    engine *e = t->h.e;
    size_t pixels = voxels_of(e->shape) * t->h.count;
    SCOPED cfloat *image = NULL;
    TRY(ALLOCATE(image, pixels));
    TRY(e->ops->download(e, t->best_image, image));
    double dark = pow(25 * t->automatic_scale / t->m->unit, 2), background = 0;
    for (size_t i = 0; i < pixels; i++)
        background += (cpower(image[i]) < dark) / (double)pixels;
    double least = pow(background, 3) * hyper_aliasing_part(c->coverage, t->m->coils);
    t->low[PIXELS] =
        clamp(log2(least / (c->automatic.lambda0 * c->automatic.alpha0) + 1e-9), t->low[PIXELS], 0);
    return VOLUTE_OK;
}

static void set_bounds(tuner *t)
{
    bool free1[] = {isnan(t->fixed.lambda1), isnan(t->fixed.alpha1)},
         free0[] = {isnan(t->fixed.lambda0), isnan(t->fixed.alpha0)};
    const bool movable[AXES] = {free1[0] || free1[1], free0[0] || free0[1],
                                t->m->h->count > 1 && isnan(t->fixed.lambda_t + t->fixed.alpha_t),
                                (free1[0] && free1[1]) || (free0[0] && free0[1])};
    /* What the model cannot explain looks like noise, and would drive the penalties up without end. */
    const double low[AXES] = {-5, -6, -4, -3}, high[AXES] = {2, 1.5, 4, 3};
    for (int axis = 0; axis < AXES; axis++) {
        t->low[axis] = movable[axis] ? low[axis] : 0;
        t->high[axis] = movable[axis] ? high[axis] : 0;
    }
}

/* To what is printed, so that the printed values give the very same image. */
static double four_digits(double value, double fixed)
{
    double unit = pow(10, 3 - floor(log10(value)));
    return isnan(fixed) && value > 0 ? rint(value * unit) / unit : value;
}

/* Begins at t->best, where the search before it ended; `is_first` at the automatic values. */
static volute_status search(tuner *t, bool is_first)
{
    static const struct {
        int axis;
        double step;
    } course[] = {{TIME, 1}, {EDGES, 1}, {PIXELS, 1.5}, {ALPHAS, -1.5}, {EDGES, -0.5}, {PIXELS, -0.75}};
    TRY(fit_the_rest(t));
    trial first = t->best;
    t->best.score = INFINITY;
    TRY(try_point(t, &first));
    if (is_first)
        TRY(limit_pixels_axis(t));
    for (size_t i = 0; i < COUNT_OF(course); i++)
        TRY(search_axis(t, course[i].axis, course[i].step));
    return VOLUTE_OK;
}

/* The search's solves build on one another, and it picks the luckiest of many scores. So the verdict comes
 * from solves as a user would run them, and from samples that the search never scored. */
static volute_status judge(tuner *t, hyper found, bool *is_better)
{
    double errors[2][LOTS] = {{0}};
    for (int fold = SEARCHED_FOLDS; fold < FOLDS; fold++) {
        hold_out(t, fold);
        TRY(fit_the_rest(t));
        for (int side = 0; side < 2; side++) {
            solve_job job = job_for(t->m, side ? found : t->start, t->scale, "tuning");
            job.tolerance = hyper_tolerance(t->m->coils, t->m->h->count, NULL);
            job.limit = MOST_PLAIN;
            TRY(solve(&t->fit, &job));
            TRY(predict(t, errors[side]));
        }
    }
    double gain = sum_of(errors[0]) - sum_of(errors[1]), variance = 0;
    for (int lot = 0; lot < LOTS; lot++)
        variance += pow(errors[0][lot] - errors[1][lot] - gain / LOTS, 2) * LOTS / (LOTS - 1);
    *is_better = gain > LEAST_GAIN * sum_of(errors[0]) && gain > LEAST_CERTAINTY * sqrt(variance);
    return VOLUTE_OK;
}

bool calibration_needs_tuning(calibration *c, const volute_options *options)
{
    hyper fixed = hyper_given(options);
    return c->measured.version && hyper_wants_tuning(options) &&
           IS_STALE(&c->tuning, c->measured.version, c->inputs,
                    stamp_of(option(options, OPTION_SCALE)->number), stamp_of(fixed.lambda1),
                    stamp_of(fixed.alpha1), stamp_of(fixed.lambda0), stamp_of(fixed.alpha0),
                    stamp_of(fixed.lambda_t), stamp_of(fixed.alpha_t));
}

volute_status calibration_tune(calibration *c, const measurement *m, coil_maps maps, const float *areas,
                               const volute_options *options, double gain, bool *is_starved)
{
    hyper fixed = hyper_given(options);
    double scale = calibration_scale(c, options, gain);
    size_t count = 0;
    for (size_t i = 0; i < m->h->count; i++)
        count += m->h->members[i].sampling.count;
    c->tuned = calibration_hyper(c, options, gain, false);
    SCOPED_BY(tuner_free)
    tuner t = {.m = m,
               .calibration = c,
               .maps = maps,
               .areas = areas,
               .start = c->tuned,
               .fixed = fixed,
               .scale = scale,
               .automatic_scale = calibration_scale(c, NULL, gain)};
    TRY(ALLOCATE(t.trust, count));
    TRY(ALLOCATE(t.lots, count));
    TRY(ALLOCATE(t.predicted, m->coils * count));
    TRY(batch_ensure(m->h->e, &t.best_image, (int)m->h->count, 1));
    set_bounds(&t);
    t.best.at[ALPHAS] = clamp(-1, t.low[ALPHAS], 0);
    trial mean = {{0}, 0};
    for (int fold = 0; fold < SEARCHED_FOLDS; fold++) {
        *is_starved = hold_out(&t, fold) < FEWEST_HELD;
        if (*is_starved)
            return mark_made(&c->tuning);
        TRY(search(&t, fold == 0));
        for (int axis = 0; axis < AXES; axis++)
            mean.at[axis] += t.best.at[axis] / SEARCHED_FOLDS;
    }
    hyper found = hyper_at(&t, &mean);
    bool is_better = false;
    TRY(judge(&t, found, &is_better));
    if (!is_better)
        return mark_made(&c->tuning);
    c->tuned =
        (hyper){four_digits(found.lambda1, fixed.lambda1),   four_digits(found.alpha1, fixed.alpha1),
                four_digits(found.lambda0, fixed.lambda0),   four_digits(found.alpha0, fixed.alpha0),
                four_digits(found.lambda_t, fixed.lambda_t), four_digits(found.alpha_t, fixed.alpha_t)};
    return mark_made(&c->tuning);
}
