#include "sim/simulation.h"

#include <string.h>
#include <volute/volute.h>

#include "core/images.h"
#include "core/memory.h"
#include "sim/coil_array.h"
#include "sim/concomitant_terms.h"
#include "sim/forward.h"
#include "sim/head.h"

volute_status simulation_allocate(simulation *s)
{
    size_t pixels = simulation_voxels(s), count = s->arms * s->readout;
    if (count > VOLUTE_MAX_SAMPLES)
        return fail(VOLUTE_ERROR_LIMIT, "%zu arms of %zu samples; the limit is %d samples", s->arms,
                    s->readout, VOLUTE_MAX_SAMPLES);
    TRY(ALLOCATE(s->data, s->frames * s->coils * count));
    TRY(ALLOCATE(s->image, s->frames * pixels));
    TRY(ALLOCATE(s->k, s->trajectories * count * simulation_axes(s)));
    TRY(ALLOCATE(s->maps, s->coils * pixels));
    for (size_t c = 0; c < s->coils; c++)
        coil_map(c, s->coils, (size_t[]){s->nx, s->ny, MAX(s->nz, 1)}, s->maps + c * pixels);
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
        if (s->nz > 1)
            head_draw(phantom_at(s, frame).beat, (size_t[]){s->nx, s->ny, s->nz},
                      s->image + frame * simulation_voxels(s));
        else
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
    TRY(volute_plan_create(&t->plan, t->context, (int)simulation_axes(s), (size_t[]){s->nx, s->ny, s->nz}, k,
                           count, t->options));
    return volute_plan_set_field(t->plan, s->hertz, s->r2star, s->readout, s->first_seconds,
                                 s->dwell_seconds);
}

/* Sample i of every arm sees the object as it is at that time. */
static volute_status sample_at_one_time(const simulation *s, const cfloat *image, const float *k, size_t i,
                                        cfloat *samples)
{
    size_t pixels = simulation_voxels(s);
    double t = s->first_seconds + (double)i * s->dwell_seconds;
    SCOPED cfloat *now = NULL;
    size_t axes = simulation_axes(s);
    TRY(ALLOCATE(now, pixels + 3 * s->arms));
    cfloat *values = now + pixels;
    float *points = &values[s->arms].re;
    for (size_t p = 0; p < pixels; p++)
        if (cpower(image[p]) > 0)
            now[p] = cmul(image[p], cscale(phasor(s->hertz ? -s->hertz[p] * t : 0),
                                           s->r2star ? exp(-s->r2star[p] * t) : 1));
    for (size_t arm = 0; arm < s->arms; arm++)
        memcpy(points + axes * arm, k + axes * (arm * s->readout + i), axes * sizeof *k);
    TRY(exact_forward(now, s->nx, s->ny, MAX(s->nz, 1), points, s->arms, values));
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

static volute_status transform(const simulation *s, const cfloat *image, const float *k, volute_plan *plan,
                               cfloat *samples)
{
    if (plan)
        return volute_plan_forward(plan, image, samples);
    return s->hertz || s->r2star
               ? evolving_forward(s, image, k, samples)
               : exact_forward(image, s->nx, s->ny, MAX(s->nz, 1), k, s->arms * s->readout, samples);
}

static volute_status transform_terms(const simulation *s, const concomitant_terms *terms, const cfloat *image,
                                     const float *k, volute_plan *plan, cfloat *samples)
{
    size_t pixels = simulation_voxels(s), count = s->arms * s->readout;
    SCOPED cfloat *term = NULL;
    TRY(ALLOCATE(term, pixels + count));
    memset(samples, 0, count * sizeof *samples);
    for (size_t j = 0; j < terms->count; j++) {
        for (size_t i = 0; i < pixels; i++)
            term[i] = cmul(image[i], terms->of_pixels[j * pixels + i]);
        TRY(transform(s, term, k, plan, term + pixels));
        for (size_t l = 0; l < count; l++)
            samples[l] = cadd(samples[l], cmul(term[pixels + l], terms->of_samples[j * count + l]));
    }
    return VOLUTE_OK;
}

static volute_status simulate_coil(const simulation *s, size_t frame, size_t coil, const float *k,
                                   volute_plan *plan, const concomitant_terms *terms)
{
    size_t pixels = simulation_voxels(s), count = s->arms * s->readout;
    cfloat *samples = s->data + (frame * s->coils + coil) * count;
    if (s->model == MODEL_ANALYTIC) {
        analytic_forward(s, frame, coil, k, samples);
        return VOLUTE_OK;
    }
    SCOPED cfloat *seen = NULL;
    TRY(ALLOCATE(seen, pixels));
    for (size_t i = 0; i < pixels; i++)
        seen[i] = cmul(s->image[frame * pixels + i], s->maps[coil * pixels + i]);
    return terms->count ? transform_terms(s, terms, seen, k, plan, samples)
                        : transform(s, seen, k, plan, samples);
}

volute_status simulation_run(const simulation *s)
{
    SCOPED_BY(transformer_free) transformer fast = {0};
    SCOPED_BY(concomitant_terms_free) concomitant_terms terms = {0};
    size_t count = s->arms * s->readout;
    for (size_t frame = 0; frame < s->frames; frame++) {
        const float *k = s->k + frame % s->trajectories * count * simulation_axes(s);
        if (s->model == MODEL_NUFFT)
            TRY(aim_transformer(&fast, s, k));
        if (s->tesla > 0 && frame < s->trajectories)
            TRY(concomitant_terms_find(&terms, s, k));
        for (size_t coil = 0; coil < s->coils; coil++)
            TRY(simulate_coil(s, frame, coil, k, fast.plan, &terms));
    }
    if (!isnan(s->snr_db))
        add_noise(s->data, s->frames * s->coils * count, s->snr_db, s->seed);
    return VOLUTE_OK;
}

volute_status simulation_sample(const simulation *s, cfloat *images, size_t count, float *k, size_t arms,
                                cfloat *samples)
{
    simulation part = *s;
    part.frames = count;
    part.trajectories = 1;
    part.snr_db = NAN;
    part.image = images;
    part.k = k;
    part.arms = arms;
    part.data = samples;
    return simulation_run(&part);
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

/* `count` of them, on an axis of their own if there are several. */
static volute_array images_of(const simulation *s, const char *name, const void *data, size_t count)
{
    size_t shape[4] = {count}, rank = count > 1;
    if (s->nz > 1)
        shape[rank++] = s->nz;
    shape[rank++] = s->ny;
    shape[rank++] = s->nx;
    return array_of_images(name, data, (int)rank, shape);
}

static volute_array map_of(const simulation *s, const char *name, const float *values)
{
    volute_array shaped = images_of(s, "", NULL, 1),
                 map = array_of_floats(name, values, false, shaped.rank, shaped.shape);
    memcpy(map.axes, shaped.axes, sizeof map.axes);
    return map;
}

size_t simulation_arrays(const simulation *s, volute_array arrays[SIMULATION_ARRAYS])
{
    arrays[0] = trimmed("data", s->data, true, (size_t[]){s->frames, s->coils, s->arms, s->readout}, 2);
    arrays[1] =
        trimmed("traj", s->k, false, (size_t[]){s->trajectories, s->arms, s->readout, simulation_axes(s)}, 3);
    arrays[2] = images_of(s, "image", s->image, s->frames);
    arrays[3] = images_of(s, "maps", s->maps, s->coils);
    size_t count = s->coils > 1 ? 4 : 3;
    if (s->writes_field)
        arrays[count++] = map_of(s, "field", s->hertz);
    if (s->measured_hertz)
        arrays[count++] = map_of(s, "measured_field", s->measured_hertz);
    return count;
}
