#include "device/exercise.h"

#include <string.h>

#include "backend/buffers.h"
#include "backend/convolution.h"
#include "backend/trajectory.h"
#include "core/derived.h"
#include "core/memory.h"
#include "core/random.h"

#define ROUNDING 2e-5

enum { PORTABLE = 1, MOST_RESULTS = 160 };

typedef struct {
    const char *name;
    cfloat *values;
    size_t count;
} result;

/* One device's run. */
typedef struct {
    exercise_size size;
    engine *e;
    uint64_t seed;
    iterate x;
    batch single, lone, planes; /* of one coil, of one member, and for the FFT along z */
    batch newton[12];
    spectra each, one, inverse;
    placed_trajectory path;
    sample_rows rows;
    cfloat *noise; /* random values, more than any call takes */
    size_t most;
    result results[MOST_RESULTS];
    size_t count;
} run;

static void run_free(run *r)
{
    for (size_t i = 0; i < r->count; i++)
        free(r->results[i].values);
    free(r->noise);
    if (!r->e)
        return;
    iterate_free(r->e, &r->x);
    batch_free(r->e, &r->single);
    batch_free(r->e, &r->lone);
    batch_free(r->e, &r->planes);
    for (size_t i = 0; i < COUNT_OF(r->newton); i++)
        batch_free(r->e, &r->newton[i]);
    spectra_free(r->e, &r->each);
    spectra_free(r->e, &r->one);
    spectra_free(r->e, &r->inverse);
    trajectory_free(&r->path, r->e);
    samples_free(r->e, &r->rows);
    r->e->ops->engine_destroy(r->e);
}

static const cfloat *draw(run *r)
{
    for (size_t i = 0; i < r->most; i++)
        r->noise[i] = random_gaussian(&r->seed);
    return r->noise;
}

static volute_status add_result(run *r, const char *name, size_t count, cfloat **values)
{
    TRY(ALLOCATE(*values, count));
    r->results[r->count++] = (result){name, *values, count};
    return VOLUTE_OK;
}

static volute_status record(run *r, const char *name, batch images)
{
    cfloat *values = NULL;
    TRY(add_result(r, name, (size_t)layers_in(images) * pixels_of(r->e->shape), &values));
    return r->e->ops->download(r->e, images, values);
}

static volute_status record_sums(run *r, const char *name, sum_id first, sum_id last)
{
    member_sums sums[MAX_PROBLEMS];
    TRY(r->e->ops->read_sums(r->e, r->size.members, sums));
    for (sum_id id = first; id <= last; id++) {
        cfloat *values = NULL;
        TRY(add_result(r, name, (size_t)r->size.members, &values));
        for (int i = 0; i < r->size.members; i++) /* the constant keeps a sum near 0 comparable */
            values[i] = (cfloat){(float)sums[i].of[id], sqrtf((float)voxels_of(r->e->shape)) + 20};
    }
    return VOLUTE_OK;
}

/* The members are first problems of their own, and then one movie. */
static volute_status exercise_penalties(run *r)
{
    engine *e = r->e;
    iterate x = r->x;
    huber_terms p[MAX_PROBLEMS];
    float numbers[MAX_PROBLEMS], g_z[MAX_PROBLEMS];
    for (int i = 0; i < MAX_PROBLEMS; i++) {
        numbers[i] = 0.3F + 0.1F * (float)i;
        g_z[i] = 40 * numbers[i] * (float)voxels_of(e->shape) * (float)x.f.coils;
        p[i] = (huber_terms){{0.7F, 1 + numbers[i]}, {numbers[i], 0.9F}, {0.3F, 1.1F}, {0, 1.3F}, false};
    }
    x.problems = x.f.members;
    e->ops->balance(e, &x, p, numbers);
    TRY(record(r, "the balance", x.balance));
    for (int round = 0; round < 3; round++) {
        e->ops->gradient(e, &x, p);
        e->ops->dot(e, x.g, x.f);
        e->ops->new_direction(e, &x, g_z);
        e->ops->line(e, &x, p, numbers);
        TRY(record_sums(r, "a sum of the penalty", SUM_PENALTY, SUM_BETA));
        TRY(record(r, "the direction", x.d));
        TRY(record(r, "the gradient", x.g));
        e->ops->advance(e, &x, numbers);
        TRY(record(r, "the step", x.f));
        e->ops->copy_member(e, r->lone, 0, x.td, x.f.members - 1);
        x.problems = 1;
        x.anchor = round ? r->lone : NO_BATCH;
        p->time.lambda = 0.6F;
        p->closed = !round && x.f.members > 2;
    }
    return VOLUTE_OK;
}

static volute_status exercise_products(run *r)
{
    engine *e = r->e;
    const iterate *x = &r->x;
    e->ops->combine(e, x->f, 2, x->f, -0.5F, x->r);
    e->ops->modulate(e, r->single, x->f, x->td, MODULATE_CONJUGATE);
    e->ops->modulate(e, r->lone, r->single, x->td, 0);
    e->ops->modulate(e, x->z, r->single, r->lone, MODULATE_ADD);
    TRY(record(r, "the product with the maps", x->z));
    if (e->shape.nz > 1)
        return VOLUTE_OK;
    cfloat *coarse = r->noise;
    for (size_t i = 0; i < r->most; i++)
        coarse[i].re += 5;
    coarse_images from = {coarse, 4, 3, 1, x->z.coils, 5.5, 1, {0.4, -0.3, 0}, false};
    TRY(e->ops->enlarge(e, x->z, 0, &from));
    TRY(record(r, "an image from its coarse grid", x->z));
    from.are_maps = true;
    TRY(e->ops->enlarge(e, x->z, x->z.members - 1, &from));
    return record(r, "the maps from their coarse grid", x->z);
}

/* With `filtered` the same as the coil images, T is the identity. */
static volute_status exercise_newton(run *r)
{
    engine *e = r->e;
    newton_system s = {
        .coil_images = r->x.g, .filtered = r->x.g, .gain = 0.5F, .damping = 0.25F, .reduction = 1e-6F};
    batch *images[] = {&s.x.images, &s.next.images, &s.r.images, &s.p.images, &s.q.images},
          *maps[] = {&s.x.maps, &s.next.maps, &s.r.maps, &s.p.maps, &s.q.maps, &s.rough_next, &s.rough_p};
    for (size_t i = 0; i < COUNT_OF(images) + COUNT_OF(maps); i++) {
        bool is_image = i < COUNT_OF(images);
        TRY(batch_ensure(e, &r->newton[i], is_image ? r->size.members : 1, is_image ? 1 : r->size.coils));
        e->ops->upload(e, r->newton[i], draw(r));
        *(is_image ? images[i] : maps[i - COUNT_OF(images)]) = r->newton[i];
    }
    for (s.step = 0; s.step < 3; s.step++) {
        e->ops->combine(e, s.q.maps, 0.5F, s.r.maps, 0, s.r.maps);
        for (newton_pass pass = NEWTON_POWER; pass <= NEWTON_ADVANCE; pass++)
            e->ops->newton(e, &s, pass);
    }
    TRY(record(r, "the inversion's images", s.next.images));
    TRY(record(r, "the inversion's maps", s.next.maps));
    return record(r, "the inversion's rough maps", s.rough_next);
}

static volute_status random_spectra(run *r, spectra *h, int padding, int count)
{
    float *gains = &r->noise->re;
    spectra_free(r->e, h);
    TRY(spectra_ensure(r->e, h, padding, count));
    for (int index = 0; index < count; index++) {
        for (size_t i = 0; i < bins_of(r->e->shape, padding); i++)
            gains[i] = (float)random_uniform(&r->seed);
        r->e->ops->upload_spectrum(r->e, *h, index, gains);
    }
    return VOLUTE_OK;
}

static volute_status exercise_filters(run *r, int padding)
{
    engine *e = r->e;
    const iterate *x = &r->x;
    spectral_mix mixes[MAX_PROBLEMS];
    for (int i = 0; i < MAX_PROBLEMS; i++)
        mixes[i] = (spectral_mix){1, 2, 0.5F + (float)i, 0, false};
    TRY(random_spectra(r, &r->each, padding, planes_in(x->f)));
    TRY(random_spectra(r, &r->one, padding, e->shape.nz));
    TRY(random_spectra(r, &r->inverse, padding, planes_in(x->f)));
    e->ops->reciprocal(e, r->inverse, r->each, r->one, mixes, x->f.members);
    e->ops->filter(e, r->inverse, x->d, NO_BATCH, x->g);
    r->each.first = 1;
    e->ops->filter(e, r->each, x->g, NO_BATCH, x->g);
    r->each.first = 0;
    TRY(record(r, "the convolution", x->g));
    e->ops->filter(e, padding == 1 ? r->one : r->each, r->single, padding == 1 ? x->td : r->lone, x->balance);
    TRY(record(r, "the convolution with maps", x->balance));
    if (padding == 2)
        return VOLUTE_OK;
    e->ops->reciprocal(e, r->inverse, r->each, r->one, &(spectral_mix){1, 2, 0.5F, 3, x->f.members % 2}, 1);
    TRY(e->ops->filter_chain(e, r->inverse, 3, x->d, x->g));
    return record(r, "the solve along time", x->g);
}

static volute_status exercise_terms(run *r, int padding)
{
    engine *e = r->e;
    const iterate *x = &r->x;
    int terms = r->size.members;
    term_pass pass = {r->lone,     padding == 1 ? r->single : NO_BATCH, x->balance, 0, r->size.coils, 0,
                      padding == 1};
    TRY(random_spectra(r, &r->each, padding, terms * (terms + 1) * e->shape.nz + 1));
    r->each.first = 1;
    e->ops->split_terms(e, &pass, -1);
    TRY(e->ops->filter_matrix(e, (kernel_matrix){r->each, MATRIX_HERMITIAN, padding == 1}, x->balance,
                              r->lone, r->single));
    TRY(record(r, "the matrix of kernels", r->single));
    e->ops->split_terms(e, &pass, 1);
    TRY(record(r, "the sum of the terms", r->lone));
    TRY(e->ops->filter_matrix(e, (kernel_matrix){r->each, MATRIX_ROW, true}, x->td, NO_BATCH, r->lone));
    TRY(e->ops->filter_matrix(e, (kernel_matrix){r->each, MATRIX_COLUMN, true}, r->lone, NO_BATCH, x->g));
    TRY(record(r, "a row and a column of kernels", x->g));
    e->ops->upload(e, r->single, draw(r));
    e->ops->upload(e, r->lone, draw(r));
    return VOLUTE_OK;
}

static volute_status exercise_depth(run *r)
{
    engine *e = r->e;
    depth_pass pass = {.image = {r->x.td, r->size.members - 1, r->size.coils - 1},
                       .spectrum = {r->planes, 0, 0},
                       .map = {r->single, 0, 0},
                       .gains = draw(r),
                       .origin = 1,
                       .adds = true};
    e->ops->along_z(e, &pass, -1);
    TRY(record(r, "the FFT along z", r->planes));
    e->ops->along_z(e, &pass, 1);
    TRY(record(r, "the FFT back along z", r->x.td));
    transform_along_z(e, r->x.d, r->x.g, -1);
    return record(r, "the FFT of all coils along z", r->x.g);
}

/* Half of the points crowd around the centre, and the first lies on the edge of k-space. */
static void draw_points(run *r, bool is_stack, float *k)
{
    int axes = axes_of(r->e->shape), nz = r->size.nz;
    for (int i = 0; i < axes * r->size.samples; i++) {
        k[i] = i < axes ? 0.5F - (float)(i % 2)
                        : (float)(random_uniform(&r->seed) - 0.5) / (i / axes % 2 ? 1.0F : 30.0F);
        k[i] = is_stack && i % 3 == 2 ? truncf(k[i] * (float)nz) / (float)nz : k[i];
    }
}

static volute_status record_spectra(run *r, const char *name, const coherence *window, int depth)
{
    engine *e = r->e;
    size_t bins = bins_of(e->shape, window ? 1 : 2);
    cfloat *values = NULL;
    TRY(random_spectra(r, &r->each, window ? 1 : 2, 2 * depth));
    TRY(trajectory_spectra(&r->path, &r->path.lags, window, r->each, 1));
    TRY(add_result(r, name, (size_t)depth * bins / 2, &values));
    for (int plane = 0; plane < depth; plane++)
        TRY(e->ops->download_spectrum(e, r->each, depth + plane, &values[(size_t)plane * bins / 2].re));
    return VOLUTE_OK;
}

/* The first row on the device has the factors, and the others are the coils'. */
static volute_status exercise_samples(run *r)
{
    engine *e = r->e;
    size_t count = (size_t)r->size.samples, all = count * (size_t)(r->size.coils + 1);
    cfloat *values = NULL;
    samples_free(e, &r->rows);
    TRY(e->ops->samples_create(e, &r->rows, all));
    sample_rows coils = {r->rows.memory, 1, false};
    e->ops->upload_samples(e, r->rows, draw(r), count);
    TRY(trajectory_forward(&r->path, e, r->planes, r->x.td, 0, coils));
    for (unsigned flags = 0; flags < 4; flags += 3)
        e->ops->weigh_samples(e, &(sample_pass){coils, coils, r->rows, r->size.coils, count,
                                                count % 2 ? count : count / 2,
                                                flags && count % 2 == 0 ? 2 : 1, flags});
    TRY(add_result(r, "the product of samples", all, &values));
    TRY(e->ops->download_samples(e, r->rows, values, all));
    TRY(trajectory_adjoint(&r->path, e, r->planes, coils, r->x.f, 0));
    return record(r, "the adjoint of samples on the device", r->x.f);
}

static volute_status exercise_transforms(run *r, bool is_stack)
{
    engine *e = r->e;
    size_t count = (size_t)r->size.samples;
    int last = r->size.members - 1, depth = trajectory_depth(e->shape, is_stack);
    SCOPED float *k = NULL;
    SCOPED coherence *window = NULL;
    cfloat *values = NULL;
    TRY(ALLOCATE(k, 3 * count));
    TRY(ALLOCATE(window, 1));
    draw_points(r, is_stack, k);
    TRY(planes_ensure(e, &r->planes, 1, 1, depth));
    for (int exact = 1; exact >= 0; exact--) {
        TRY(trajectory_place(&r->path, e, k, count, is_stack, exact));
        TRY(trajectory_adjoint(&r->path, e, r->planes, rows_on_host(draw(r)), r->x.f, last));
        TRY(record(r, exact ? "the exact adjoint" : "the NUFFT's adjoint", r->x.f));
        TRY(trajectory_point_spread(&r->path, e, exact ? NULL : &r->noise->re, &r->path.lags));
        TRY(record_spectra(r, "G's spectrum", NULL, depth));
    }
    window->in_plane = (lag_window){.points_per_pixel = {3 / (float)r->size.nx, 2 / (float)r->size.ny},
                                    .version = stamp_new()};
    for (size_t i = 0; i < (size_t)WINDOW_LAGS * WINDOW_LAGS; i++)
        window->in_plane.at[i / WINDOW_LAGS][i % WINDOW_LAGS] =
            i ? cscale(random_gaussian(&r->seed), 0.2) : (cfloat){1, 0};
    for (int lag = 0; lag < r->size.nz; lag++)
        window->along_z[lag] = cscale(phasor(0.1 * lag), 1 / (1.0 + lag));
    TRY(record_spectra(r, "the preconditioner", window, e->shape.nz));
    TRY(add_result(r, "the NUFFT", count * (size_t)r->size.coils, &values));
    TRY(trajectory_forward(&r->path, e, r->planes, r->x.f, last, rows_on_host(values)));
    TRY(exercise_samples(r));
    TRY(add_result(r, "the samples' density", count, &values));
    memcpy(values, draw(r), count * sizeof *values);
    TRY(e->ops->sum_neighbours(e, r->path.on_device, values));
    return e->shape.nz > 1 ? exercise_depth(r) : VOLUTE_OK;
}

static volute_status exercise(run *r, device *dev, int threads)
{
    exercise_size s = r->size;
    image_shape shape = volume_shape(s.nx, s.ny, s.nz);
    r->most = MAX(MAX(voxels_of(shape) * (size_t)s.members, bins_of(shape, 2)), (size_t)s.samples) *
              (size_t)s.coils;
    TRY(ALLOCATE(r->noise, r->most));
    TRY(dev->ops->engine_create(&r->e, dev, shape, threads));
    TRY(iterate_ensure(r->e, &r->x, s.members, s.coils));
    TRY(batch_ensure(r->e, &r->single, s.members, 1));
    TRY(batch_ensure(r->e, &r->lone, 1, s.coils));
    const batch all[] = {r->x.f, r->x.r, r->x.z, r->x.d, r->x.td};
    for (size_t i = 0; i < COUNT_OF(all); i++)
        r->e->ops->upload(r->e, all[i], draw(r));
    TRY(exercise_penalties(r));
    TRY(exercise_products(r));
    TRY(exercise_newton(r));
    TRY(exercise_filters(r, 2));
    TRY(exercise_filters(r, 1));
    TRY(exercise_terms(r, 2));
    TRY(exercise_terms(r, 1));
    TRY(exercise_transforms(r, false));
    return s.nz > 1 ? exercise_transforms(r, true) : VOLUTE_OK;
}

volute_status exercise_device(device *dev, exercise_size size, int threads, double *worst)
{
    device *portable = NULL;
    SCOPED_BY(run_free) run got = {.size = size, .seed = 5};
    TRY(exercise(&got, dev, threads));
    TRY(cpu_open(&portable, PORTABLE));
    SCOPED_BY(run_free) run expected = {.size = size, .seed = 5};
    volute_status status = exercise(&expected, portable, 1);
    portable->ops->close(portable);
    TRY(status);
    for (size_t i = 0; i < expected.count; i++) {
        const result *a = &got.results[i], *b = &expected.results[i];
        double error = 0;
        for (size_t at = 0; at < b->count; at++)
            error += cpower(cadd(a->values[at], cscale(b->values[at], -1)));
        error = sqrt(error / total_power(b->values, b->count));
        *worst = fmax(*worst, error);
        if (!(error <= ROUNDING))
            return fail(VOLUTE_ERROR_DEVICE,
                        "%s is off by %.2g, at %dx%dx%d pixels with %d frames of %d coils", b->name, error,
                        size.nx, size.ny, size.nz, size.members, size.coils);
    }
    return VOLUTE_OK;
}
