/* Every operation of every back end and vector level, against the portable CPU code. The suite "kernels"
 * also runs under Oclgrind. */
#include "backend/cpu/cpu.h"
#include "recon/operator/buffers.h"
#include "recon/solver/solver.h"
#include "support.h"

/* The AVX-512 source with its 16 lanes, built from narrower instructions, so any machine checks its logic. */
extern const routines routines_wide;

typedef struct {
    cfloat *values[160];
    size_t counts[160];
    int count;
} transcript;

static cfloat *next_entry(transcript *t, size_t count)
{
    t->counts[t->count] = count;
    return t->values[t->count++] = scratch(count, sizeof(cfloat));
}

static void record(transcript *t, engine *e, batch images)
{
    OK(e->ops->download(e, images, next_entry(t, (size_t)layers_in(e->shape, images) * pixels_of(e->shape))));
}

static void record_sums(transcript *t, engine *e, int members, sum_id first, sum_id last)
{
    member_sums *sums = scratch((size_t)members, sizeof *sums);
    OK(e->ops->read_sums(e, members, sums));
    for (int i = 0; i < members; i++)
        for (sum_id id = first; id <= last; id++)
            *next_entry(t, 1) =
                (cfloat){(float)sums[i].of[id], 20}; /* the constant keeps a sum near 0 comparable */
}

/* `single` has one coil, and `lone` has one member. */
static void exercise_passes(transcript *t, engine *e, const iterate *x, batch single, batch lone)
{
    penalty p = {{0.7F, 1.5F}, {0.4F, 0.9F}, {0.3F, 1.1F}, {0.6F, 1.3F}, x->f.members > 2};
    e->ops->balance(e, x, p, 0.2F);
    record(t, e, x->balance);
    e->ops->gradient(e, x, p);
    e->ops->dot(e, x->g, x->f);
    record_sums(t, e, x->f.members, SUM_PENALTY, SUM_DOT);
    record(t, e, x->g);
    e->ops->new_direction(e, x, 0.6F);
    record(t, e, x->d);
    e->ops->line(e, x, p, 0.3F);
    record_sums(t, e, x->f.members, SUM_SLOPE, SUM_D_D);
    iterate anchored = *x;
    anchored.anchor = lone;
    p.closed = false;
    e->ops->copy_member(e, lone, 0, x->td, x->f.members - 1);
    e->ops->gradient(e, &anchored, p);
    e->ops->line(e, &anchored, p, 0.2F);
    record_sums(t, e, x->f.members, SUM_PENALTY, SUM_CURVATURE);
    record(t, e, x->g);
    e->ops->advance(e, x, 0.3F);
    e->ops->combine(e, x->f, 2, x->f, -0.5F, x->r);
    record(t, e, x->f);
    e->ops->modulate(e, single, x->d, x->td, MODULATE_CONJUGATE);
    e->ops->modulate(e, lone, single, x->td, 0);
    e->ops->modulate(e, x->z, single, lone, MODULATE_ADD);
    record(t, e, x->z);
}

static spectra random_spectra(engine *e, int padding, int count, uint64_t *seed)
{
    size_t bins = bins_of(e->shape, padding);
    float *gains = scratch(bins, sizeof *gains);
    spectra h = {0};
    OK(spectra_ensure(e, &h, padding, count));
    for (int index = 0; index < count; index++) {
        for (size_t i = 0; i < bins; i++)
            gains[i] = (float)random_uniform(seed);
        e->ops->upload_spectrum(e, h, index, gains);
    }
    return h;
}

static void exercise_filters(transcript *t, engine *e, const iterate *x, batch single, batch lone,
                             uint64_t *seed)
{
    int planes = planes_in(e->shape, x->f);
    for (int padding = 1; padding <= 2; padding++) {
        spectra each = random_spectra(e, padding, planes, seed), one = random_spectra(e, padding, 1, seed),
                inverse = {0};
        OK(spectra_ensure(e, &inverse, padding, planes));
        e->ops->reciprocal(e, inverse, each, one, (spectral_mix){1, 2, 0.5F, 0, false});
        e->ops->filter(e, inverse, x->d, NO_BATCH, x->g);
        record(t, e, x->g);
        e->ops->filter(e, padding == 1 ? one : each, single, padding == 1 ? x->td : lone, x->balance);
        record(t, e, x->balance);
        if (padding == 1) {
            spectra of_planes = random_spectra(e, 1, e->shape.nz, seed);
            e->ops->reciprocal(e, inverse, each, of_planes, (spectral_mix){1, 2, 0.5F, 3, planes % 2});
            OK(e->ops->filter_chain(e, inverse, 3, x->d, x->g));
            record(t, e, x->g);
            spectra_free(e, &of_planes);
        }
        spectra_free(e, &each);
        spectra_free(e, &one);
        spectra_free(e, &inverse);
    }
}

static void exercise_transforms(transcript *t, engine *e, const problem *p, batch images, uint64_t *seed)
{
    size_t total = (size_t)images.coils * p->count;
    cfloat *samples = random_values(seed, total);
    device_trajectory *path = NULL;
    int last = planes_in(e->shape, images) - 1;
    OK(e->ops->set_trajectory(e, &path, p->k, p->count));
    for (int exact = 0; exact < 2; exact++) {
        OK(e->ops->adjoint(e, path, exact, samples, images, last));
        record(t, e, images);
    }
    OK(e->ops->forward(e, path, images, last, next_entry(t, total)));
    OK(e->ops->sum_neighbours(e, path, memcpy(next_entry(t, p->count), samples, p->count * sizeof *samples)));
    e->ops->trajectory_destroy(e, path);
}

typedef struct {
    int members, nz, coils;
} extent;

static engine *engine_for(device *dev, size_t nx, size_t ny, int nz, int threads)
{
    engine *e = NULL;
    image_shape shape = plane_shape((int)nx, (int)ny);
    shape.nz = nz;
    OK(dev->ops->engine_create(&e, dev, shape, threads));
    return e;
}

static transcript exercise(device *dev, const problem *p, extent of, int threads)
{
    transcript t = {0};
    uint64_t seed = 5;
    engine *e = engine_for(dev, p->nx, p->ny, of.nz, threads);
    iterate x = {0};
    batch single = {0}, lone = {0};
    OK(iterate_ensure(e, &x, of.members, of.coils));
    OK(batch_ensure(e, &single, of.members, 1));
    OK(batch_ensure(e, &lone, 1, of.coils));
    const batch all[] = {x.f, x.r, x.z, x.d, x.td};
    for (size_t i = 0; i < COUNT_OF(all); i++)
        e->ops->upload(e, all[i], random_values(&seed, (size_t)layers_in(e->shape, x.f) * p->nx * p->ny));
    exercise_passes(&t, e, &x, single, lone);
    exercise_filters(&t, e, &x, single, lone, &seed);
    exercise_transforms(&t, e, p, x.f, &seed);
    batch_free(e, &single);
    batch_free(e, &lone);
    iterate_free(e, &x);
    e->ops->engine_destroy(e);
    return t;
}

static void compare_with_portable(device *dev, problem p, extent of)
{
    device *portable = NULL;
    OK(cpu_open_level(&portable, &routines_portable));
    transcript got = exercise(dev, &p, of, 3), expected = exercise(portable, &p, of, 1);
    portable->ops->close(portable);
    for (int i = 0; i < expected.count; i++) {
        double apart = distance(got.values[i], expected.values[i], expected.counts[i]);
        cr_assert(apart <= 2e-5, "%zux%zu, %d coils: result %d is off by %g", p.nx, p.ny, of.coils, i, apart);
    }
}

static void compare_level(device *dev)
{
    for (uint64_t seed = 0; seed < 8; seed++)
        compare_with_portable(dev, random_problem(seed, "cpu"),
                              (extent){1 + (int)seed % 3, 1, seed % 2 ? 1 : 3});
    compare_with_portable(dev, problem_of_size(0, 120, 97, 150), (extent){1, 1, 2});
    compare_with_portable(dev, problem_of_size(0, 120, 97, 20), (extent){3, 2, 2});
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
    compare_with_portable(dev, problem_of_size(1, 19, 11, 70), (extent){2, 2, 3});
    compare_with_portable(dev, problem_of_size(2, 24, 16, 30), (extent){1, 1, 1});
    compare_with_portable(dev, problem_of_size(3, 20, 12, 10), (extent){3, 1, 1});
    dev->ops->close(dev);
}

Test(opencl, images_narrower_than_a_work_items_share)
{
    device *dev = NULL;
    OK(opencl_open(&dev, 0));
    for (size_t nx = 1; nx <= 5; nx++)
        compare_with_portable(dev, problem_of_size(nx, nx, 9 + nx, 20), (extent){2, 1, 1 + (int)nx % 2});
    dev->ops->close(dev);
}

Test(cpu, each_member_has_its_own_penalty_which_takes_the_norm_across_coils)
{
    enum { NX = 21, NY = 35, COILS = 3, PLANE = COILS * NX * NY };
    uint64_t seed = 2;
    device *dev = NULL;
    iterate x = {0};
    member_sums sums[2];
    cfloat *f = random_values(&seed, (size_t)4 * PLANE);
    OK(cpu_open(&dev, 0));
    engine *e = engine_for(dev, NX, NY, 2, 1);
    OK(iterate_ensure(e, &x, 2, COILS));
    e->ops->upload(e, x.f, f);
    e->ops->gradient(e, &x, (penalty){.edges = {0.5F, 2.5F}, .pixels = {0.25F, 1.5F}});
    OK(e->ops->read_sums(e, 2, sums));
    for (size_t plane = 0; plane < 4; plane++)
        sums[plane / 2].of[SUM_PENALTY] -=
            direct_penalty(NX, NY, COILS, f + plane * PLANE, (hyper){0.5, 2.5, 0.25, 1.5, 0, 1});
    AT_MOST(fabs(sums[0].of[SUM_PENALTY]) + fabs(sums[1].of[SUM_PENALTY]), 0.01); /* of about 10,000 each */
    iterate_free(e, &x);
    e->ops->engine_destroy(e);
    dev->ops->close(dev);
}

/* With flat spectra, the chain's filter solves one tridiagonal system at each pixel. */
Test(cpu, the_solve_along_time_is_exact_at_any_coupling)
{
    enum { NX = 24, NY = 16, MEMBERS = 5, PIXELS = NX * NY };
    uint64_t seed = 3;
    device *dev = NULL;
    OK(cpu_open(&dev, 0));
    engine *e = engine_for(dev, NX, NY, 1, 1);
    iterate x = {0};
    spectra zero = {0}, pivots = {0};
    cfloat *in = random_values(&seed, (size_t)MEMBERS * PIXELS),
           *out = scratch((size_t)MEMBERS * PIXELS, sizeof *out);
    float bins = (float)bins_of(e->shape, 1);
    OK(iterate_ensure(e, &x, MEMBERS, 1));
    OK(spectra_ensure(e, &zero, 1, 1));
    OK(spectra_ensure(e, &pivots, 1, MEMBERS));
    e->ops->upload(e, x.g, in);
    for (int strong = 0; strong < 2; strong++) {
        float coupling = strong ? 1e9F : 3;
        e->ops->reciprocal(e, pivots, zero, zero, (spectral_mix){0, 0, 2 * bins, coupling * bins, false});
        OK(e->ops->filter_chain(e, pivots, coupling * bins, x.g, x.z));
        OK(e->ops->download(e, x.z, out));
        for (int at = 0; at < MEMBERS * PIXELS; at++) {
            double pull = 0, mean = 0;
            for (int side = -PIXELS; side <= PIXELS; side += 2 * PIXELS)
                pull += at + side >= 0 && at + side < MEMBERS * PIXELS ? out[at].re - out[at + side].re : 0;
            for (int member = 0; member < MEMBERS; member++)
                mean += in[at % PIXELS + member * PIXELS].re / MEMBERS;
            AT_MOST(fabs(2 * out[at].re - (strong ? mean : in[at].re - coupling * pull)), 1e-4);
        }
    }
    spectra_free(e, &zero);
    spectra_free(e, &pivots);
    iterate_free(e, &x);
    e->ops->engine_destroy(e);
    dev->ops->close(dev);
}
