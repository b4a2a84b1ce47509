/* The transforms of a volume against direct sums. */
#include "support.h"

typedef struct {
    size_t size[3], voxels, count;
    float *k;
} volume_scan;

/* For OpenCL the planes all pad to one FFT size, since each new one takes seconds to compile. */
static volume_scan random_volume(uint64_t seed, const char *where, bool is_stack)
{
    test_scan plane = random_scan(seed, where);
    volume_scan p = {
        {MIN(plane.nx, 24U), MIN(plane.ny, 17U), 2 + (size_t)(9 * random_uniform(&seed))}, 0, 300, NULL};
    double depth = (double)p.size[2];
    p.voxels = p.size[0] * p.size[1] * p.size[2];
    p.k = scratch(3 * p.count, sizeof *p.k);
    for (size_t i = 0; i < 3 * p.count; i++) {
        double share = random_uniform(&seed);
        p.k[i] =
            (float)(is_stack && i % 3 == 2 ? (floor(share * depth) - floor(depth / 2)) / depth : share - 0.5);
    }
    p.k[0] = p.k[4] = -0.5F;
    return p;
}

static double complex term(const volume_scan *p, size_t sample, const size_t size[3], size_t at)
{
    double turns = 0;
    for (size_t axis = 0; axis < 3; at /= size[axis++]) {
        size_t centre = size[axis] / 2;
        turns += p->k[3 * sample + axis] * ((double)(at % size[axis]) - (double)centre);
    }
    return cexp(2 * M_PI * I * turns) / sqrt((double)p->voxels);
}

static void add_to(cfloat *sum, double complex value)
{
    *sum = cadd(*sum, (cfloat){(float)creal(value), (float)cimag(value)});
}

static void check_transforms(const volume_scan *p, volute_context *context, const char *transform)
{
    uint64_t seed = p->voxels;
    const size_t lags[] = {2 * p->size[0] - 1, 2 * p->size[1] - 1, 2 * p->size[2] - 1},
                 all = lags[0] * lags[1] * lags[2];
    cfloat *f = random_values(&seed, p->voxels), *s = random_values(&seed, p->count),
           *adjoint = scratch(p->voxels, sizeof *f), *forward = scratch(p->count, sizeof *f),
           *got = scratch(MAX(all, p->count), sizeof *f);
    for (size_t l = 0; l < p->count; l++) {
        for (size_t at = 0; at < p->voxels; at++) {
            double complex factor = term(p, l, p->size, at);
            add_to(&adjoint[at], factor * (s[l].re + I * s[l].im));
            add_to(&forward[l], conj(factor) * (f[at].re + I * f[at].im));
        }
    }
    volute_plan *plan = NULL;
    OK(volute_plan_create(&plan, context, 3, p->size, p->k, p->count,
                          options_from("transform=%s", transform)));
    OK(volute_plan_adjoint(plan, s, got));
    AT_MOST(distance(got, adjoint, p->voxels), 1e-5);
    OK(volute_plan_forward(plan, f, got));
    AT_MOST(distance(got, forward, p->count), 1e-5);
    OK(volute_plan_psf(plan, got));
    for (size_t at = 0; at < all; at += 37) {
        double complex sum = 0;
        for (size_t l = 0; l < p->count; l++)
            sum += term(p, l, lags, at) / sqrt((double)p->voxels);
        AT_MOST(cabs(sum - (got[at].re + I * got[at].im)), 1e-5 * (double)p->count / (double)p->voxels);
    }
    volute_plan_destroy(plan);
}

ON_BOTH(transforms_of_volumes_match_direct_sums)
{
    volute_context *context = context_for(where);
    for (uint64_t seed = 0; seed < (strcmp(where, "cpu") == 0 ? 12 : 4); seed++) {
        volume_scan p = random_volume(seed, where, seed % 2);
        check_transforms(&p, context, seed / 2 % 2 ? "exact" : "nufft");
    }
}
