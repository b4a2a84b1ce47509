/* The operator of a batch, whose members each have a trajectory of their own, against the direct sums. */
#include "backend/buffers.h"
#include "support.h"

enum { NX = 19, NY = 12, PIXELS = NX * NY, MEMBERS = 3, COILS = 2 };

/* Adds S^H H^H weights H S image to `out`. */
static void add_direct_normal(const test_scan *p, const float *weights, const cfloat *map,
                              const cfloat *image, cfloat *out)
{
    cfloat seen[PIXELS];
    for (size_t i = 0; i < PIXELS; i++)
        seen[i] = cmul(map[i], image[i]);
    cfloat *samples = direct_forward(p, seen);
    for (size_t l = 0; l < p->count; l++)
        samples[l] = cscale(samples[l], weights[l]);
    const cfloat *back = direct_adjoint(p, samples);
    for (size_t i = 0; i < PIXELS; i++)
        out[i] = cadd(out[i], cmul(cconj(map[i]), back[i]));
}

ON_BOTH(each_member_has_its_own_trajectory_and_weights)
{
    uint64_t seed = 3;
    size_t all = (size_t)MEMBERS * PIXELS;
    solver *s = &driver_for(where)->whole;
    cfloat *maps = random_values(&seed, (size_t)COILS * PIXELS), *images = random_values(&seed, all);
    cfloat *expected = scratch(all, sizeof *expected), *got = scratch(all, sizeof *got);
    float *weights = scratch(200, sizeof *weights);
    for (size_t l = 0; l < 200; l++)
        weights[l] = l % 7 ? (float)random_uniform(&seed) : 0;
    problem_member members[MEMBERS];
    for (size_t i = 0; i < MEMBERS; i++) { /* the last is sampled as the first is */
        test_scan p = scan_of_size(i % 2, NX, NY, 90 + 50 * (i % 2));
        members[i] = (problem_member){{.count = p.count,
                                       .k = array_of(p.k, 2 * p.count, sizeof *p.k),
                                       .weights = array_of(weights, p.count, sizeof *weights)},
                                      scratch_array(COILS * p.count, sizeof(cfloat))};
        for (size_t c = 0; c < COILS; c++)
            add_direct_normal(&p, weights, maps + c * PIXELS, images + i * PIXELS, expected + i * PIXELS);
    }
    image_grid grid = grid_of((size_t[]){NX, NY, 1});
    problem movie = {.grid = grid,
                     .aspect = 1,
                     .coils = COILS,
                     .maps = {array_of(maps, (size_t)COILS * PIXELS, sizeof *maps), grid, false, 1},
                     .first = members[0],
                     .more = MEMBERS - 1,
                     .rest = members + 1};
    OK(solver_set_normal(s, &movie, 1));
    cr_assert_eq(s->op.transforms.period, 2);
    engine *e = s->op.e;
    OK(iterate_ensure(e, &s->x, MEMBERS, 1));
    batch in = s->x.f, out = s->x.td;
    e->ops->upload(e, in, images);
    OK(normal_apply(&s->normal, &s->op, in, out));
    OK(e->ops->download(e, out, got));
    AT_MOST(distance(got, expected, all), 1e-5);

    double energy = 0;
    for (int i = 0; i < MEMBERS; i++)
        OK(encoding_forward(&s->op, i, in, members[i].samples.values));
    e->ops->clear(e, out);
    OK(encoding_data(&s->op, &movie, out, &energy));
    OK(e->ops->download(e, out, got));
    AT_MOST(distance(got, expected, all), 1e-5);
    AT_MOST(fabs(energy / creal(inner(images, expected, all)) - 1), 1e-5);

    stamp before = s->op.version, psf_before = s->normal.made.version;
    for (int changes = 0; changes < 2; changes++) {
        if (changes)
            members[1].at.weights = array_of(weights + 1, members[1].at.count, sizeof *weights);
        OK(solver_set_normal(s, &movie, 1));
        cr_assert_eq(s->op.version != before, changes);
        cr_assert_eq(s->normal.made.version != psf_before, changes);
    }
}
