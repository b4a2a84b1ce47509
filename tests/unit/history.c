/* After any sequence of calls and options, a used plan gives what a fresh one gives. */
#include "core/maths/delay.h"
#include "support.h"

enum {
    SIDE = 20,
    PIXELS = SIDE * SIDE,
    ARMS = 24,
    READOUT = 40,
    COUNT = ARMS * READOUT,
    COILS = 3,
    VARIANTS = 3
};

/* For each input, this says which of its variants is in force. Variant 0 of most is to have none. */
typedef struct {
    size_t spokes, flaw, coils, readout, maps, noise, field, weights;
} choices;

typedef struct {
    float *k[VARIANTS], *hertz[VARIANTS], *weights[VARIANTS];
    cfloat *samples[VARIANTS][VARIANTS], *maps[VARIANTS], *noise[VARIANTS];
} stock;

static cfloat sensitivity(size_t coil, size_t pixel, double wrongness)
{
    size_t row = pixel / SIDE;
    double along = (double)(coil % 2 ? row : pixel % SIDE) / SIDE;
    return cscale(phasor((0.3 + wrongness) * (double)coil * along), coil == 2 ? 1.2 - along : 0.2 + along);
}

/* The flaws are none, a delay, and padding together with a spike. */
static cfloat *measure(const float *k, size_t flaw, uint64_t seed)
{
    test_scan p = scan_of_size(7, SIDE, SIDE, COUNT);
    cfloat *samples = scratch((size_t)COILS * COUNT, sizeof *samples), *seen = scratch(PIXELS, sizeof *seen),
           *noise = random_values(&seed, (size_t)COILS * COUNT);
    delay_trajectory(k, 2, COUNT, READOUT, (double[]){flaw == 1 ? 0.9 : 0, flaw == 1 ? 0.5 : 0}, p.k);
    for (size_t c = 0; c < COILS; c++) {
        for (size_t i = 0; i < PIXELS; i++)
            seen[i] = cmul(p.image[i], sensitivity(c, i, 0));
        const cfloat *clean = direct_forward(&p, seen);
        for (size_t l = 0; l < COUNT; l++)
            if (flaw != 2 || l % READOUT < READOUT - l / READOUT % 7)
                samples[c * COUNT + l] = cadd(clean[l], noise[c * COUNT + l]);
        samples[c * COUNT + READOUT + 3].re += flaw == 2 ? 5000 : 0;
    }
    return samples;
}

static stock make_stock(void)
{
    stock s = {0};
    for (size_t v = 0; v < VARIANTS; v++) {
        cfloat *k = scratch(COUNT, sizeof *k);
        s.k[v] = (float *)k;
        for (size_t l = 0; l < COUNT; l++) {
            size_t arm = l / READOUT;
            k[l] = cscale(phasor(((double)arm + 0.3 * (double)v) / (2 * ARMS)),
                          0.95 * ((double)(l % READOUT) / READOUT - 0.5));
        }
        for (size_t flaw = 0; flaw < VARIANTS; flaw++)
            s.samples[v][flaw] = measure(s.k[v], flaw, v + 1);
    }
    for (size_t v = 1; v < VARIANTS; v++) {
        s.hertz[v] = scratch(PIXELS, sizeof(float));
        s.weights[v] = scratch(COUNT, sizeof(float));
        s.maps[v] = scratch((size_t)COILS * PIXELS, sizeof(cfloat));
        s.noise[v] = scratch((size_t)COILS * COILS, sizeof(cfloat));
        for (size_t i = 0; i < PIXELS; i++)
            s.hertz[v][i] = (float)(v * (i % SIDE));
        for (size_t l = 0; l < COUNT; l++)
            s.weights[v][l] = (float)v / 10 + hypotf(s.k[0][2 * l], s.k[0][2 * l + 1]);
        for (size_t i = 0; i < (size_t)COILS * PIXELS; i++)
            s.maps[v][i] = sensitivity(i / PIXELS, i % PIXELS, 0.02 * (double)(v - 1));
        for (size_t c = 0; c < COILS; c++)
            s.noise[v][c * COILS + c].re = (float)(1 + v * c);
    }
    return s;
}

static void set_readout(volute_plan *plan, choices c)
{
    if (c.readout)
        OK(volute_plan_set_readout(plan, c.readout * READOUT));
}

static void set_field(volute_plan *plan, const stock *s, choices c)
{
    OK(volute_plan_set_field(plan, s->hertz[c.field], NULL, READOUT, 0, 2e-5));
}

static void load(volute_plan *plan, const stock *s, choices c)
{
    OK(volute_plan_set_maps(plan, c.coils ? s->maps[c.maps] : NULL, COILS));
    OK(volute_plan_set_noise(plan, c.coils ? s->noise[c.noise] : NULL, COILS));
    OK(volute_plan_load(plan, s->samples[c.spokes][c.flaw], c.coils ? COILS : 1));
}

static size_t draw(uint64_t *seed, size_t count)
{
    return (size_t)(random_uniform(seed) * (double)count);
}

static bool cancel(void *user, const volute_progress *progress)
{
    (void)progress;
    return (*(size_t *)user)-- > 0;
}

/* Changes one input, or makes a call that should leave no trace. Most of these keep the loaded samples. */
static void meddle(volute_plan *plan, const stock *s, choices *c, uint64_t *seed)
{
    size_t variant = draw(seed, VARIANTS), what = draw(seed, 14), steps = draw(seed, 40);
    size_t *reloaded[] = {&c->flaw, &c->coils, &c->maps, &c->noise};
    cfloat *image = scratch(4 * (size_t)PIXELS, sizeof *image);
    if (what < COUNT_OF(reloaded)) {
        *reloaded[what] = variant;
        load(plan, s, *c);
    } else if (what == 4) {
        c->spokes = variant;
        c->readout = c->weights = 0;
        OK(volute_plan_set_trajectory(plan, s->k[variant], COUNT));
        load(plan, s, *c);
    } else if (what <= 6) {
        c->readout = variant ? variant : 1;
        set_readout(plan, *c);
    } else if (what == 7) {
        c->field = variant;
        set_field(plan, s, *c);
    } else if (what == 8) {
        OK(volute_plan_set_weights(plan, s->weights[c->weights = variant]));
    } else if (what == 9) {
        OK(variant ? volute_plan_adjoint(plan, s->samples[0][0], image) : volute_plan_psf(plan, image));
    } else if (what == 10) {
        volute_plan_set_progress(plan, cancel, &steps);
        volute_status status = volute_plan_solve(plan, NULL, NULL, image);
        cr_assert(status == VOLUTE_OK || status == VOLUTE_CANCELLED);
        volute_plan_set_progress(plan, NULL, NULL);
    }
}

Test(cpu, a_used_plan_gives_what_a_fresh_one_gives)
{
    static const char *const settings[] = {
        "as-is=true",     "method=gridding", "coil-images=true",          "lambda1=3",
        "scale=2",        "shift=1,2",       "gradient-delay=off",        "gradient-delay=0.5,0",
        "largest-grid=1", "region=2:9,4:12", "force-repairs=spikes,grid", "tune=true",
        "tolerance=0"};
    stock s = make_stock();
    volute_context *context = context_for("cpu");
    for (uint64_t history = 1; history <= 6; history++) {
        uint64_t seed = history;
        choices c = {.flaw = history % VARIANTS, .coils = history % 2};
        volute_plan *used = NULL, *fresh = NULL;
        OK(volute_plan_create(&used, context, 2, (size_t[]){SIDE, SIDE}, s.k[0], COUNT, NULL));
        load(used, &s, c);
        for (int step = 0; step < 30; step++) {
            char chosen[120] = "iterations=8";
            for (size_t left = draw(&seed, 3); left > 0; left--)
                APPEND(chosen, " %s", settings[draw(&seed, COUNT_OF(settings))]);
            meddle(used, &s, &c, &seed);
            OK(volute_plan_create(&fresh, context, 2, (size_t[]){SIDE, SIDE}, s.k[c.spokes], COUNT, NULL));
            set_readout(fresh, c);
            set_field(fresh, &s, c);
            OK(volute_plan_set_weights(fresh, s.weights[c.weights]));
            load(fresh, &s, c);

            const volute_options *options = options_from("%s", chosen);
            cfloat *image = scratch((size_t)COILS * PIXELS, sizeof *image),
                   *expected = scratch((size_t)COILS * PIXELS, sizeof *image);
            volute_status status = volute_plan_solve(fresh, options, NULL, expected);
            cr_assert_eq(volute_plan_solve(used, options, NULL, image), status);
            cr_assert(status != VOLUTE_OK || distance(image, expected, (size_t)COILS * PIXELS) < 1e-5,
                      "history %d, step %d: %s", (int)history, step, chosen);
            for (size_t i = 0; volute_plan_finding(fresh, i) || volute_plan_finding(used, i); i++) {
                cr_assert(volute_plan_finding(fresh, i) && volute_plan_finding(used, i));
                cr_assert_str_eq(volute_plan_finding(used, i)->message,
                                 volute_plan_finding(fresh, i)->message);
            }
            volute_plan_destroy(fresh);
        }
        volute_plan_destroy(used);
    }
}
