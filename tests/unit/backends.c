/* Every operation of every back end and vector level, against the portable CPU code. The suite "kernels"
 * also runs under Oclgrind. */
#include "backend/buffers.h"
#include "backend/cpu/cpu.h"
#include "core/options.h"
#include "device/exercise.h"
#include "recon/solver/solver.h"
#include "support.h"

/* The AVX-512 source with its 16 lanes, built from narrower instructions, so any machine checks its logic. */
extern const routines routines_wide;

static engine *engine_for(device *dev, int nx, int ny, int nz, int threads)
{
    engine *e = NULL;
    OK(dev->ops->engine_create(&e, dev, volume_shape(nx, ny, nz), threads));
    return e;
}

static void compare_with_portable(device *dev, exercise_size size)
{
    double worst = 0;
    OK(exercise_device(dev, size, 3, &worst));
}

static void compare_level(device *dev)
{
    for (int seed = 0; seed < 8; seed++) {
        test_scan p = random_scan((uint64_t)seed, "cpu");
        compare_with_portable(
            dev, (exercise_size){(int)p.nx, (int)p.ny, 1, 1 + seed % 3, seed % 2 ? 1 : 3, (int)p.count});
    }
    compare_with_portable(dev, (exercise_size){120, 97, 1, 1, 2, 150});
    compare_with_portable(dev, (exercise_size){140, 37, 2, 3, 2, 20});
    compare_with_portable(dev, (exercise_size){20, 17, 35, 1, 1, 50});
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
    for (int fft = FFT_CLFFT; fft <= FFT_FUSED; fft++) {
        device *dev = NULL;
        OK(opencl_open(&dev, 0, fft));
        compare_with_portable(dev, (exercise_size){19, 11, 1, 3, 2, 70});
        if (fft == FFT_FUSED)
            compare_with_portable(dev, (exercise_size){7, 5, 6, 1, 2, 30});
        dev->ops->close(dev);
    }
}

Test(opencl, the_fused_engine_takes_any_size)
{
    device *dev = NULL;
    OK(opencl_open(&dev, 0, FFT_FUSED));
    for (int nx = 1; nx <= 5; nx++)
        compare_with_portable(dev, (exercise_size){nx, 9 + nx, 1, 2, 1 + nx % 2, 20});
    compare_with_portable(dev, (exercise_size){1195, 23, 1, 1, 1, 20});
    compare_with_portable(dev, (exercise_size){33, 2048, 1, 1, 2, 2000});
    compare_with_portable(dev, (exercise_size){9, 14, 77, 2, 1, 20000});
    dev->ops->close(dev);
}

Test(cpu, a_device_that_computes_wrongly_is_found_out)
{
    static backend faulty;
    device *dev = NULL;
    double worst = 0;
    OK(cpu_open(&dev, 0));
    faulty = cpu_backend;
    faulty.advance = cpu_backend.new_direction;
    dev->ops = &faulty;
    REFUSED(exercise_device(dev, (exercise_size){19, 11, 1, 1, 1, 20}, 1, &worst), "the step is off by");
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
    e->ops->gradient(e, &x, &(huber_terms){.edges = {0.5F, 2.5F}, .pixels = {0.25F, 1.5F}});
    OK(e->ops->read_sums(e, 2, sums));
    for (size_t plane = 0; plane < 4; plane++)
        sums[plane / 2].of[SUM_PENALTY] -=
            direct_penalty(NX, NY, COILS, f + plane * PLANE, (test_penalties){0.5, 2.5, 0.25, 1.5});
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
        e->ops->reciprocal(e, pivots, zero, zero, &(spectral_mix){0, 0, 2 * bins, coupling * bins, false}, 1);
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
