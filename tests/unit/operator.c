/* The operator of a batch, whose members each have a trajectory of their own, against the direct sums. */
#include "backend/buffers.h"
#include "device/context.h"
#include "recon/model/encoding.h"
#include "support.h"

enum { NX = 19, NY = 12, PIXELS = NX * NY, MEMBERS = 3, COILS = 2 };

/* Adds S^H H^H trust H S image to `out`. */
static void add_direct_normal(const problem *p, const float *trust, const cfloat *map, const cfloat *image,
                              cfloat *out)
{
    cfloat seen[PIXELS];
    for (size_t i = 0; i < PIXELS; i++)
        seen[i] = cmul(map[i], image[i]);
    cfloat *samples = direct_forward(p, seen);
    for (size_t l = 0; l < p->count; l++)
        samples[l] = cscale(samples[l], trust[l]);
    const cfloat *back = direct_adjoint(p, samples);
    for (size_t i = 0; i < PIXELS; i++)
        out[i] = cadd(out[i], cmul(cconj(map[i]), back[i]));
}

ON_BOTH(each_member_has_its_own_trajectory_and_trust)
{
    uint64_t seed = 3;
    device *dev = context_for(where)->chosen;
    engine *e = NULL;
    OK(dev->ops->engine_create(&e, dev, plane_shape(NX, NY), 2));
    cfloat *maps = random_values(&seed, (size_t)COILS * PIXELS),
           *images = random_values(&seed, (size_t)MEMBERS * PIXELS);
    cfloat *expected = scratch((size_t)MEMBERS * PIXELS, sizeof *expected),
           *got = scratch((size_t)MEMBERS * PIXELS, sizeof *got);
    float *trust = scratch(200, sizeof *trust);
    for (size_t l = 0; l < 200; l++)
        trust[l] = l % 7 ? (float)random_uniform(&seed) : 0;
    sampling members[MEMBERS];
    for (size_t i = 0; i < MEMBERS; i++) { /* the last is sampled as the first is */
        problem p = problem_of_size(i % 2, NX, NY, 90 + 50 * (i % 2));
        members[i] =
            (sampling){.k = p.k, .count = p.count, .version = 1 + i % 2, .trust = trust, .trust_version = 1};
        for (size_t c = 0; c < COILS; c++)
            add_direct_normal(&p, trust, maps + c * PIXELS, images + i * PIXELS, expected + i * PIXELS);
    }
    fourier h = {0};
    encoding op = {0};
    batch in = {0}, out = {0};
    OK(fourier_set(&h, e, members, MEMBERS, &(field_map){0}, 0));
    OK(encoding_set(&op, &h, COILS, (coil_maps){.values = maps, .gain = 1, .version = 1}));
    cr_assert_eq(op.base.distinct, 2);
    OK(batch_ensure(e, &in, MEMBERS, 1));
    OK(batch_ensure(e, &out, MEMBERS, 1));
    e->ops->upload(e, in, images);
    op.base.normal(&op.base, in, out);
    OK(e->ops->download(e, out, got));
    AT_MOST(distance(got, expected, (size_t)MEMBERS * PIXELS), 1e-5);

    double energy = 0;
    cfloat *samples = scratch((size_t)MEMBERS * COILS * 200, sizeof *samples);
    OK(op.base.forward(&op.base, in, samples));
    OK(op.base.adjoint(&op.base, samples, out, &energy));
    OK(e->ops->download(e, out, got));
    AT_MOST(distance(got, expected, (size_t)MEMBERS * PIXELS), 1e-5);
    AT_MOST(fabs(energy / creal(inner(images, expected, (size_t)MEMBERS * PIXELS)) - 1), 1e-5);

    stamp before = op.base.version, psf_before = h.psf_made.version;
    for (int changes = 0; changes < 2; changes++) {
        members[1].trust_version += (stamp)changes;
        OK(fourier_set(&h, e, members, MEMBERS, &(field_map){0}, 0));
        OK(encoding_set(&op, &h, COILS, (coil_maps){.values = maps, .gain = 1, .version = 1}));
        cr_assert_eq(op.base.version != before, changes);
        cr_assert_eq(h.psf_made.version != psf_before, changes);
    }
    batch_free(e, &in);
    batch_free(e, &out);
    encoding_free(&op);
    fourier_free(&h);
    e->ops->engine_destroy(e);
}
