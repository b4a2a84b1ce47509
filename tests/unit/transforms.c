#include "support.h"

static const char *const transforms[] = {"exact", "nufft"};

static void check_adjoint(const test_scan *p, volute_context *context, const char *transform, double limit)
{
    uint64_t seed = p->count;
    cfloat *samples = random_values(&seed, p->count), *image = scratch(p->nx * p->ny, sizeof *image);
    OK(volute_plan_adjoint(plan_for(p, context, options_from("transform=%s", transform)), samples, image));
    AT_MOST(distance(image, direct_adjoint(p, samples), p->nx * p->ny), limit);
}

ON_BOTH(adjoint_matches_the_direct_sum)
{
    volute_context *context = context_for(where);
    for (uint64_t seed = 0; seed < 6; seed++) {
        test_scan p = random_scan(seed, where);
        check_adjoint(&p, context, "exact", 1e-6);
        check_adjoint(&p, context, "nufft", 3e-6);
    }
}

Test(cpu, adjoint_at_extreme_sizes)
{
    const size_t sizes[][3] = {{1, 1, 5},      {1, 13, 20},    {17, 1, 20},    {2, 3, 1},
                               {2039, 2, 150}, {3, 1531, 150}, {127, 131, 300}};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        test_scan p = scan_of_size(i, sizes[i][0], sizes[i][1], sizes[i][2]);
        check_adjoint(&p, context_for("cpu"), "exact", 1e-6);
        check_adjoint(&p, context_for("cpu"), "nufft", 1e-5);
    }
}

ON_BOTH(adjoint_of_more_samples_than_one_launch_takes)
{
    test_scan few = scan_of_size(1, 20, 12, 1500), many = few;
    size_t repeats = 180, pixels = few.nx * few.ny;
    many.count *= repeats;
    many.k = scratch(2 * many.count, sizeof(float));
    many.samples = scratch(many.count, sizeof(cfloat));
    for (size_t l = 0; l < many.count; l++) {
        memcpy(&many.k[2 * l], &few.k[2 * (l % few.count)], 2 * sizeof(float));
        many.samples[l] = cscale(few.samples[l % few.count], 1.0 / (double)repeats);
    }
    cfloat *image = scratch(pixels, sizeof *image), *expected = direct_adjoint(&few, few.samples);
    for (size_t i = 0; i < COUNT_OF(transforms); i++) {
        volute_options *options = options_from("transform=%s method=gridding", transforms[i]);
        OK(volute_plan_adjoint(plan_for(&many, context_for(where), options), many.samples, image));
        AT_MOST(distance(image, expected, pixels), 2e-5);
    }
}

ON_BOTH(forward_matches_the_direct_sum_and_is_the_adjoint_of_adjoint)
{
    volute_context *context = context_for(where);
    for (uint64_t seed = 10; seed < 14; seed++) {
        test_scan p = random_scan(seed, where);
        uint64_t state = seed;
        size_t pixels = p.nx * p.ny;
        cfloat *f = random_values(&state, pixels), *s = random_values(&state, p.count);
        cfloat *forward = scratch(p.count, sizeof *forward), *adjoint = scratch(pixels, sizeof *adjoint);
        volute_plan *plan = plan_for(&p, context, options_from("transform=%s", transforms[seed % 2]));
        OK(volute_plan_forward(plan, f, forward));
        OK(volute_plan_adjoint(plan, s, adjoint));
        AT_MOST(distance(forward, direct_forward(&p, f), p.count), 3e-6);
        AT_MOST(cabs(inner(s, forward, p.count) - inner(adjoint, f, pixels)) /
                    sqrt(total_power(s, p.count) * total_power(forward, p.count)),
                1e-6);
    }
}

ON_BOTH(psf_matches_its_definition)
{
    for (uint64_t seed = 20; seed < 24; seed++) {
        test_scan p = random_scan(seed, where), lags = p;
        lags.nx = 2 * p.nx - 1;
        lags.ny = 2 * p.ny - 1;
        cfloat *ones = scratch(p.count, sizeof *ones), *psf = scratch(lags.nx * lags.ny, sizeof *psf);
        for (size_t l = 0; l < p.count; l++)
            ones[l].re = (float)(sqrt((double)(lags.nx * lags.ny)) / (double)(p.nx * p.ny));
        OK(volute_plan_psf(
            plan_for(&p, context_for(where), options_from("transform=%s", transforms[seed % 2])), psf));
        AT_MOST(distance(psf, direct_adjoint(&lags, ones), lags.nx * lags.ny), 5e-6);
    }
}
