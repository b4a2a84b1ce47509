#include "sim/simulation.h"

#include <volute/volute.h>

#include "core/images.h"
#include "core/memory.h"
#include "sim/coil_array.h"
#include "sim/forward.h"

volute_status simulation_allocate(simulation *s)
{
    size_t pixels = s->nx * s->ny, count = s->arms * s->readout;
    if (count > VOLUTE_MAX_SAMPLES)
        return fail(VOLUTE_ERROR_LIMIT, "%zu arms of %zu samples; the limit is %d samples", s->arms,
                    s->readout, VOLUTE_MAX_SAMPLES);
    TRY(ALLOCATE(s->data, s->frames * s->coils * count));
    TRY(ALLOCATE(s->image, s->frames * pixels));
    TRY(ALLOCATE(s->k, s->trajectories * count * 2));
    TRY(ALLOCATE(s->maps, s->coils * pixels));
    for (size_t c = 0; c < s->coils; c++)
        coil_map(c, s->coils, s->nx, s->ny, s->maps + c * pixels);
    return VOLUTE_OK;
}

void simulation_free(simulation *s)
{
    release(&s->image);
    release(&s->k);
    release(&s->maps);
    release(&s->data);
    release(&s->hertz);
    release(&s->r2star);
    release(&s->measured_hertz);
}

static phantom phantom_at(const simulation *s, size_t frame)
{
    double share = (double)frame / (double)s->frames;
    return (phantom){s->phantom, share * (s->beats > 0 ? s->beats : 1), share * s->breaths};
}

void simulation_draw_phantom(const simulation *s)
{
    for (size_t frame = 0; frame < s->frames; frame++)
        phantom_draw(phantom_at(s, frame), s->nx, s->ny, s->image + frame * s->nx * s->ny);
}

static void analytic_forward(const simulation *s, size_t frame, size_t coil, const float *k, cfloat *samples)
{
    wave waves[MAX_WAVES];
    size_t count = coil_waves(coil, s->coils, waves);
#pragma omp parallel for
    for (size_t l = 0; l < s->arms * s->readout; l++) {
        cfloat sum = {0, 0};
        for (const wave *w = waves; w < waves + count; w++)
            sum = cadd(sum, cmul(w->amplitude,
                                 phantom_transform(phantom_at(s, frame), k[2 * l] * (double)s->nx - w->u,
                                                   k[2 * l + 1] * (double)s->ny - w->v)));
        samples[l] = cscale(sum, sqrt((double)(s->nx * s->ny)));
    }
}

typedef struct {
    volute_options *options;
    volute_context *context;
    volute_plan *plan;
} transformer;

static void transformer_free(transformer *t)
{
    volute_plan_destroy(t->plan);
    volute_context_destroy(t->context);
    volute_options_destroy(t->options);
}

static volute_status aim_transformer(transformer *t, const simulation *s, const float *k)
{
    size_t count = s->arms * s->readout;
    if (t->plan)
        return s->trajectories > 1 ? volute_plan_set_trajectory(t->plan, k, count) : VOLUTE_OK;
    TRY(volute_options_create(&t->options, NULL));
    TRY(volute_options_set(t->options, "device", "cpu"));
    TRY(volute_options_set(t->options, "method", "gridding")); /* which needs no G */
    TRY(volute_context_create(&t->context, t->options, NULL, NULL));
    TRY(volute_plan_create(&t->plan, t->context, 2, (size_t[]){s->nx, s->ny}, k, count, t->options));
    return volute_plan_set_field(t->plan, s->hertz, s->r2star, s->readout, s->first_seconds,
                                 s->dwell_seconds);
}

/* Sample i of every arm sees the object as it is at that time. */
static volute_status sample_at_one_time(const simulation *s, const cfloat *image, const float *k, size_t i,
                                        cfloat *samples)
{
    size_t pixels = s->nx * s->ny;
    double t = s->first_seconds + (double)i * s->dwell_seconds;
    SCOPED cfloat *now = NULL;
    TRY(ALLOCATE(now, pixels + 2 * s->arms));
    cfloat *points = now + pixels, *values = points + s->arms;
    for (size_t p = 0; p < pixels; p++)
        if (cpower(image[p]) > 0)
            now[p] = cmul(image[p], cscale(phasor(s->hertz ? -s->hertz[p] * t : 0),
                                           s->r2star ? exp(-s->r2star[p] * t) : 1));
    for (size_t arm = 0; arm < s->arms; arm++)
        points[arm] = ((const cfloat *)k)[arm * s->readout + i];
    TRY(exact_forward(now, s->nx, s->ny, &points->re, s->arms, values));
    for (size_t arm = 0; arm < s->arms; arm++)
        samples[arm * s->readout + i] = values[arm];
    return VOLUTE_OK;
}

static volute_status evolving_forward(const simulation *s, const cfloat *image, const float *k,
                                      cfloat *samples)
{
    int failures = 0;
#pragma omp parallel for reduction(+ : failures)
    for (size_t i = 0; i < s->readout; i++)
        failures += sample_at_one_time(s, image, k, i, samples) != VOLUTE_OK;
    return failures ? fail(VOLUTE_ERROR_MEMORY, "out of memory") : VOLUTE_OK;
}

static volute_status simulate_coil(const simulation *s, size_t frame, size_t coil, const float *k,
                                   volute_plan *plan)
{
    size_t pixels = s->nx * s->ny, count = s->arms * s->readout;
    cfloat *samples = s->data + (frame * s->coils + coil) * count;
    if (s->model == MODEL_ANALYTIC) {
        analytic_forward(s, frame, coil, k, samples);
        return VOLUTE_OK;
    }
    SCOPED cfloat *seen = NULL;
    TRY(ALLOCATE(seen, pixels));
    for (size_t i = 0; i < pixels; i++)
        seen[i] = cmul(s->image[frame * pixels + i], s->maps[coil * pixels + i]);
    if (plan)
        return volute_plan_forward(plan, seen, samples);
    return s->hertz || s->r2star ? evolving_forward(s, seen, k, samples)
                                 : exact_forward(seen, s->nx, s->ny, k, count, samples);
}

volute_status simulation_run(const simulation *s)
{
    SCOPED_BY(transformer_free) transformer fast = {0};
    size_t count = s->arms * s->readout;
    for (size_t frame = 0; frame < s->frames; frame++) {
        const float *k = s->k + frame % s->trajectories * count * 2;
        if (s->model == MODEL_NUFFT)
            TRY(aim_transformer(&fast, s, k));
        for (size_t coil = 0; coil < s->coils; coil++)
            TRY(simulate_coil(s, frame, coil, k, fast.plan));
    }
    if (!isnan(s->snr_db))
        add_noise(s->data, s->frames * s->coils * count, s->snr_db, s->seed);
    return VOLUTE_OK;
}

/* Leading axes of length 1 go, down to `least` axes. */
static volute_array trimmed(const char *name, const void *data, bool is_complex, const size_t shape[4],
                            int least)
{
    int first = 0;
    while (4 - first > least && shape[first] == 1)
        first++;
    return array_of_floats(name, data, is_complex, 4 - first, shape + first);
}

size_t simulation_arrays(const simulation *s, volute_array arrays[SIMULATION_ARRAYS])
{
    arrays[0] = trimmed("data", s->data, true, (size_t[]){s->frames, s->coils, s->arms, s->readout}, 2);
    arrays[1] = trimmed("traj", s->k, false, (size_t[]){s->trajectories, s->arms, s->readout, 2}, 3);
    arrays[2] = array_of_images("image", s->image, 2 + (s->frames > 1),
                                (size_t[]){s->frames, s->ny, s->nx} + (s->frames == 1));
    arrays[3] = array_of_images("maps", s->maps, 3, (size_t[]){s->coils, s->ny, s->nx});
    size_t count = s->coils > 1 ? 4 : 3;
    if (s->measured_hertz)
        arrays[count++] =
            array_of_floats("measured_field", s->measured_hertz, false, 2, (size_t[]){s->ny, s->nx});
    return count;
}
