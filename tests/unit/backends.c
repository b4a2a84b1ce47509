/* Every operation of every back end and vector level, against the portable CPU code. The suite "kernels"
 * also runs under Oclgrind. */
#include "backend/cpu/cpu.h"
#include "recon/buffers.h"
#include "recon/solver.h"
#include "support.h"

/* The AVX-512 source with its 16 lanes, built from narrower instructions, so any machine checks its logic. */
extern const routines routines_wide;

typedef struct {
    cfloat *values[48];
    size_t counts[48];
    int count;
} transcript;

static cfloat *next_entry(transcript *t, size_t count)
{
    t->counts[t->count] = count;
    return t->values[t->count++] = scratch(count, sizeof(cfloat));
}

static void record(transcript *t, engine *e, stack images)
{
    OK(e->ops->download(e, images, next_entry(t, (size_t)images.planes * pixels_of(e->shape))));
}

static void record_sums(transcript *t, engine *e, sum_id first, sum_id last)
{
    double sums[SUM_COUNT];
    OK(e->ops->read_sums(e, sums));
    for (sum_id id = first; id <= last; id++)
        *next_entry(t, 1) = (cfloat){(float)sums[id], 20}; /* the constant keeps a sum near 0 comparable */
}

static void exercise_passes(transcript *t, engine *e, const iterate *x, stack single)
{
    penalty p = {0.7F, 1.5F, 0.4F, 0.9F};
    e->ops->rescale(e, x, p, 0.2F);
    record(t, e, x->scale);
    e->ops->gradient(e, x, p);
    e->ops->dot(e, x->g, x->f);
    record_sums(t, e, SUM_PENALTY, SUM_DOT);
    record(t, e, x->g);
    e->ops->turn(e, x, 0.6F);
    record(t, e, x->d);
    e->ops->line(e, x, p, 0.3F);
    record_sums(t, e, SUM_SLOPE, SUM_D_D);
    e->ops->advance(e, x, 0.3F);
    e->ops->combine(e, x->f, 2, x->f, -0.5F, x->r);
    record(t, e, x->f);
    e->ops->modulate(e, single, x->d, x->td, MODULATE_CONJUGATE);
    e->ops->modulate(e, x->z, single, x->d, MODULATE_ADD);
    record(t, e, x->z);
}

static void exercise_filters(transcript *t, engine *e, const iterate *x, stack single, uint64_t *seed)
{
    for (int padding = 1; padding <= 2; padding++) {
        size_t bins = bins_of(e->shape, padding);
        float *gains = scratch(bins, sizeof *gains);
        spectrum h = {0}, inverse = {0};
        for (size_t i = 0; i < bins; i++)
            gains[i] = (float)random_uniform(seed);
        OK(spectrum_store(e, &h, padding, gains));
        OK(spectrum_store(e, &inverse, padding, NULL));
        e->ops->reciprocal(e, inverse, h, h, (float[]){1, 2, 0.5F});
        e->ops->filter(e, inverse, x->d, NO_STACK, x->g);
        record(t, e, x->g);
        stack combined = {0};
        OK(stack_ensure(e, &combined, 1));
        e->ops->filter(e, h, single, x->td, combined);
        record(t, e, combined);
        stack_free(e, &combined);
        spectrum_free(e, &h);
        spectrum_free(e, &inverse);
    }
}

static void exercise_transforms(transcript *t, engine *e, const problem *p, stack images, uint64_t *seed)
{
    size_t total = (size_t)images.planes * p->count;
    cfloat *samples = random_values(seed, total);
    OK(e->ops->set_trajectory(e, p->k, p->count));
    for (int exact = 0; exact < 2; exact++) {
        OK(e->ops->adjoint(e, exact, samples, images));
        record(t, e, images);
    }
    OK(e->ops->forward(e, images, next_entry(t, total)));
    OK(e->ops->blur(e, memcpy(next_entry(t, p->count), samples, p->count * sizeof *samples)));
}

static transcript exercise(device *dev, const problem *p, int planes)
{
    transcript t = {0};
    uint64_t seed = 5;
    engine *e = NULL;
    iterate x = {0};
    stack single = {0};
    OK(dev->ops->engine_create(
        &e, dev, (image_shape){(int)p->nx, (int)p->ny, fft_fast_size((int)p->nx), fft_fast_size((int)p->ny)},
        3));
    OK(iterate_ensure(e, &x, planes));
    OK(stack_ensure(e, &single, 1));
    const stack all[] = {x.f, x.r, x.z, x.d, x.td};
    for (size_t i = 0; i < COUNT_OF(all); i++)
        e->ops->upload(e, all[i], random_values(&seed, (size_t)planes * p->nx * p->ny));
    exercise_passes(&t, e, &x, single);
    exercise_filters(&t, e, &x, single, &seed);
    exercise_transforms(&t, e, p, x.f, &seed);
    stack_free(e, &single);
    iterate_free(e, &x);
    e->ops->engine_destroy(e);
    return t;
}

static void compare_with_portable(device *dev, problem p, int planes)
{
    device *portable = NULL;
    OK(cpu_open_level(&portable, &routines_portable));
    transcript got = exercise(dev, &p, planes), expected = exercise(portable, &p, planes);
    portable->ops->close(portable);
    for (int i = 0; i < expected.count; i++) {
        double apart = distance(got.values[i], expected.values[i], expected.counts[i]);
        cr_assert(apart <= 2e-5, "%zux%zu, %d planes: result %d is off by %g", p.nx, p.ny, planes, i, apart);
    }
}

static void compare_level(device *dev)
{
    for (uint64_t seed = 0; seed < 8; seed++)
        compare_with_portable(dev, random_problem(seed, "cpu"), seed % 2 ? 1 : 3);
    compare_with_portable(dev, problem_of_size(0, 120, 97, 150), 2);
    dev->ops->close(dev);
}

static void compare_named_level(const char *name)
{
    device *dev = NULL;
    if (cpu_open(&dev, word_index(volute_option_find("simd")->choices, name)) != VOLUTE_OK)
        cr_skip_test("this processor has no %s", name);
    cr_assert_str_eq(dev->info.driver, name);
    compare_level(dev);
}

Test(cpu, avx2_matches_portable)
{
    compare_named_level("avx2");
}

Test(cpu, avx512_matches_portable)
{
    compare_named_level("avx512");
}

Test(cpu, sixteen_lanes_match_portable)
{
    device *dev = NULL;
    OK(cpu_open_level(&dev, &routines_wide));
    compare_level(dev);
}

Test(kernels, every_operation_matches_portable)
{
    device *dev = NULL;
    OK(opencl_open(&dev, 0));
    compare_with_portable(dev, problem_of_size(1, 19, 11, 70), 3);
    compare_with_portable(dev, problem_of_size(2, 24, 16, 30), 1);
    dev->ops->close(dev);
}

Test(opencl, images_narrower_than_a_work_items_share)
{
    device *dev = NULL;
    OK(opencl_open(&dev, 0));
    for (size_t nx = 1; nx <= 5; nx++)
        compare_with_portable(dev, problem_of_size(nx, nx, 9 + nx, 20), 1 + (int)nx % 2);
    dev->ops->close(dev);
}

Test(cpu, the_penalty_takes_the_norm_across_planes)
{
    uint64_t seed = 2;
    device *dev = NULL;
    engine *e = NULL;
    iterate x = {0};
    double sums[SUM_COUNT];
    cfloat *f = random_values(&seed, (size_t)3 * 21 * 35);
    OK(cpu_open(&dev, 0));
    OK(dev->ops->engine_create(&e, dev, (image_shape){21, 35, 24, 40}, 1));
    OK(iterate_ensure(e, &x, 3));
    e->ops->upload(e, x.f, f);
    e->ops->gradient(e, &x, (penalty){0.5F, 2.5F, 0.25F, 1.5F});
    OK(e->ops->read_sums(e, sums));
    AT_MOST(fabs(sums[SUM_PENALTY] / direct_penalty(21, 35, 3, f, (hyper){0.5, 2.5, 0.25, 1.5}) - 1), 1e-6);
    iterate_free(e, &x);
    e->ops->engine_destroy(e);
    dev->ops->close(dev);
}
