#include "support.h"

#undef NDEBUG
#include <assert.h>
#include <stdarg.h>
#include <stdio.h>

#include "device/context.h"

static struct {
    void *pointer;
    void (*dispose)(void *);
} kept[1 << 16];
static size_t kept_count;

static void dispose_all(void)
{
    while (kept_count--)
        kept[kept_count].dispose(kept[kept_count].pointer);
}

static void *keep(void *pointer, void (*dispose)(void *))
{
    cr_assert(pointer && kept_count < COUNT_OF(kept));
    if (kept_count == 0)
        atexit(dispose_all);
    kept[kept_count].pointer = pointer;
    kept[kept_count++].dispose = dispose;
    return pointer;
}

void *scratch(size_t count, size_t size)
{
    return keep(allocate(count, size), free);
}

static void release_array(void *slot)
{
    shared_release(slot);
}

shared_array scratch_array(size_t count, size_t size)
{
    shared_array *slot = keep(scratch(1, sizeof *slot), release_array);
    OK(shared_create(slot, count, size));
    return *slot;
}

shared_array array_of(const void *values, size_t count, size_t size)
{
    shared_array array = scratch_array(count, size);
    memcpy(array.memory, values, count * size);
    return array;
}

cfloat *random_values(uint64_t *seed, size_t count)
{
    cfloat *values = scratch(count, sizeof *values);
    for (size_t i = 0; i < count; i++)
        values[i] = random_gaussian(seed);
    return values;
}

volute_options *options_from(const char *format, ...)
{
    char text[512], *rest = NULL;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    volute_options *options = NULL;
    OK(volute_options_create(&options, NULL));
    for (char *name = strtok_r(text, "= ", &rest); name; name = strtok_r(NULL, "= ", &rest))
        OK(volute_options_set(options, name, strtok_r(NULL, " ", &rest)));
    return keep(options, free);
}

static size_t random_between(uint64_t *seed, size_t low, size_t high)
{
    return low + (size_t)(random_uniform(seed) * (double)(high - low + 1));
}

test_scan scan_of_size(uint64_t seed, size_t nx, size_t ny, size_t count)
{
    test_scan p = {nx, ny, count, scratch(2 * count, sizeof(float)), scratch(nx * ny, sizeof(cfloat)), NULL};
    for (size_t i = 0; i < 2 * count; i++)
        p.k[i] = (float)((random_uniform(&seed) - 0.5) * (i / 2 % 3 ? 1 : 0.3));
    const float edges[] = {0, 0, 0.5F, -0.5F, -0.5F, 0.25F, 0.504F, -0.504F};
    memcpy(p.k, edges, MIN(sizeof edges, 2 * count * sizeof *edges));
    for (size_t i = 0; i < nx * ny; i++)
        if (i % nx >= nx / 4 && i / nx < ny - ny / 3)
            p.image[i] = i % nx < nx - nx / 3 ? (cfloat){200, 50} : (cfloat){-30, 90};
    p.samples = direct_forward(&p, p.image);
    for (size_t l = 0; l < count; l++)
        p.samples[l] = cadd(p.samples[l], cscale(random_gaussian(&seed), 3));
    return p;
}

test_scan random_scan(uint64_t seed, const char *where)
{
    bool any = strcmp(where, "cpu") == 0;
    size_t nx = any ? random_between(&seed, 5, 45) : random_between(&seed, 17, 24);
    size_t ny = any ? random_between(&seed, 5, 45) : random_between(&seed, 9, 16);
    return scan_of_size(seed, nx, ny, random_between(&seed, nx * ny / 2, nx * ny));
}

static void destroy_context(void *context)
{
    volute_context_destroy(context);
}

static void destroy_plan(void *plan)
{
    volute_plan_destroy(plan);
}

volute_context *context_for(const char *where)
{
    volute_context *context = NULL;
    OK(volute_context_create(&context, options_from("device=%s", where), NULL, NULL));
    return keep(context, destroy_context);
}

volute_plan *plan_for(const test_scan *p, volute_context *context, const volute_options *options)
{
    volute_plan *plan = NULL;
    OK(volute_plan_create(&plan, context, 2, (size_t[]){p->nx, p->ny}, p->k, p->count, options));
    return keep(plan, destroy_plan);
}

static void destroy_driver(void *d)
{
    driver_free(d);
}

driver *driver_for(const char *where)
{
    device *dev = context_for(where)->chosen;
    driver *d = scratch(1, sizeof *d);
    driver_move(d, (hardware){dev, 2, 2});
    return keep(d, destroy_driver);
}

cfloat *solved(const test_scan *p, volute_plan *plan, const volute_options *options)
{
    cfloat *image = scratch(p->nx * p->ny, sizeof *image);
    OK(volute_plan_load(plan, p->samples, 1));
    OK(volute_plan_solve(plan, options, NULL, image));
    return image;
}

static double complex element(const test_scan *p, size_t l, size_t pixel)
{
    assert(p->nx > 0);
    long x = (long)(pixel % p->nx) - (long)(p->nx / 2), y = (long)(pixel / p->nx) - (long)(p->ny / 2);
    return cexp(-2 * M_PI * I * (p->k[2 * l] * (double)x + p->k[2 * l + 1] * (double)y)) /
           sqrt((double)(p->nx * p->ny));
}

static double complex sample_of(const test_scan *p, const cfloat *image, size_t l)
{
    double complex sum = 0;
    for (size_t i = 0; i < p->nx * p->ny; i++)
        sum += element(p, l, i) * widen(image[i]);
    return sum;
}

cfloat *direct_forward(const test_scan *p, const cfloat *image)
{
    cfloat *samples = scratch(p->count, sizeof *samples);
    for (size_t l = 0; l < p->count; l++)
        samples[l] = narrow(sample_of(p, image, l));
    return samples;
}

cfloat *direct_adjoint(const test_scan *p, const cfloat *samples)
{
    cfloat *image = scratch(p->nx * p->ny, sizeof *image);
    for (size_t i = 0; i < p->nx * p->ny; i++) {
        double complex sum = 0;
        for (size_t l = 0; l < p->count; l++)
            sum += conj(element(p, l, i)) * widen(samples[l]);
        image[i] = narrow(sum);
    }
    return image;
}

/* Of pixel i itself if `step` is 0, else of its difference from pixel i + step. */
static double direct_term(const cfloat *image, size_t pixels, size_t planes, size_t i, size_t step,
                          double alpha)
{
    double squared = 0;
    for (const cfloat *plane = image; plane < image + planes * pixels; plane += pixels)
        squared += pow(cabs(widen(plane[i]) - (step ? widen(plane[i + step]) : 0)), 2);
    return squared <= alpha * alpha ? squared : 2 * alpha * sqrt(squared) - alpha * alpha;
}

double direct_penalty(size_t nx, size_t ny, size_t planes, const cfloat *image, test_penalties h)
{
    assert(nx > 0);
    double sum = 0;
    for (size_t i = 0; i < nx * ny; i++) {
        sum += h.lambda0 * direct_term(image, nx * ny, planes, i, 0, h.alpha0);
        sum += i % nx + 1 < nx ? h.lambda1 * direct_term(image, nx * ny, planes, i, 1, h.alpha1) : 0;
        sum += i / nx + 1 < ny ? h.lambda1 * direct_term(image, nx * ny, planes, i, nx, h.alpha1) : 0;
    }
    return sum;
}

double direct_criterion(const test_scan *p, const cfloat *image, test_penalties h)
{
    double sum = direct_penalty(p->nx, p->ny, 1, image, h);
    for (size_t l = 0; l < p->count; l++)
        sum += pow(cabs(widen(p->samples[l]) - sample_of(p, image, l)), 2);
    return sum;
}

double distance(const cfloat *values, const cfloat *expected, size_t count)
{
    double error = 0;
    for (size_t i = 0; i < count; i++)
        error += pow(cabs(widen(values[i]) - widen(expected[i])), 2);
    return sqrt(error / creal(inner(expected, expected, count)));
}

double complex inner(const cfloat *a, const cfloat *b, size_t count)
{
    double complex sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += conj(widen(a[i])) * widen(b[i]);
    return sum;
}
