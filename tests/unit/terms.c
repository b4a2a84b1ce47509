/* H, its adjoint and each form of T for problems with terms, against the sum in recon/model/problem.h. */
#include "backend/buffers.h"
#include "support.h"

enum { READOUT = 30, ARMS = 4, COUNT = READOUT * ARMS, COILS = 2, UNKNOWNS = 2 };

enum {
    FIELD = 1,
    SAMPLE_FACTORS = 2, /* for several unknowns */
    PIXEL_FACTORS = 4,  /* for several terms of each unknown */
    ALL_TERMS = FIELD | SAMPLE_FACTORS | PIXEL_FACTORS,
    MAPS = 8,
    MEMBERS = 16,
    VOLUME = 32,
    STACK = 64 | VOLUME
};

static shared_array random_array(uint64_t *seed, size_t count)
{
    return array_of(random_values(seed, count), count, sizeof(cfloat));
}

static shared_array uniform_array(uint64_t *seed, size_t count, double low, double high)
{
    shared_array array = scratch_array(count, sizeof(float));
    for (size_t i = 0; i < count; i++)
        array.reals[i] = (float)(low + (high - low) * random_uniform(seed));
    return array;
}

static readout_set random_readouts(uint64_t *seed, const size_t size[3], bool on_planes)
{
    readout_set r = {.count = COUNT,
                     .k = uniform_array(seed, axes_for(size) * COUNT, -0.5, 0.5),
                     .weights = uniform_array(seed, COUNT, 0, 2),
                     .times = scratch_array(READOUT, sizeof(double)),
                     .period = READOUT};
    for (size_t l = 0; l < READOUT; l++)
        r.times.doubles[l] = 1e-3 + 2e-4 * (double)l;
    for (size_t l = 0; on_planes && l < COUNT; l++)
        r.k.reals[3 * l + 2] = roundf(0.99F * r.k.reals[3 * l + 2] * (float)size[2]) / (float)size[2];
    readouts_find_planes(&r, size[2]);
    return r;
}

static problem problem_with(int traits)
{
    uint64_t seed = (uint64_t)traits;
    image_grid grid = grid_of((size_t[]){19, 12, traits & VOLUME ? 5 : 1});
    size_t voxels = voxels_in(grid.size);
    bool on_planes = (traits & STACK) == STACK;
    problem p = {.grid = grid, .aspect = 1, .readout = READOUT, .coils = COILS, .maps = NO_MAPS};
    p.first.at = random_readouts(&seed, grid.size, on_planes);
    if (traits & MAPS)
        p.maps = (coil_maps){random_array(&seed, COILS * voxels), grid, false, 1};
    if (traits & FIELD)
        p.field = (field_map){uniform_array(&seed, voxels, -60, 90), uniform_array(&seed, voxels, 10, 80),
                              grid, .accuracy = 1e-4};
    if (traits & (SAMPLE_FACTORS | PIXEL_FACTORS)) {
        size_t unknowns = traits & SAMPLE_FACTORS ? UNKNOWNS : 1, each = traits & PIXEL_FACTORS ? 2 : 1;
        /* The factors change from arm to arm if there are pixel factors, and else along each arm. */
        size_t stride = each > 1 ? READOUT : 1, period = each > 1 ? ARMS : READOUT;
        p.terms = (signal_terms){unknowns,
                                 unknowns * each,
                                 random_array(&seed, unknowns * each * period),
                                 stride,
                                 period,
                                 each > 1 ? random_array(&seed, each * voxels) : NO_ARRAY,
                                 grid,
                                 0,
                                 0,
                                 0};
    }
    if (traits & MEMBERS) { /* the last is sampled as the first is */
        p.more = 2;
        p.rest = scratch(p.more, sizeof *p.rest);
        p.rest[0].at = random_readouts(&seed, grid.size, on_planes);
        p.rest[1] = p.first;
    }
    cr_assert(!(traits & VOLUME) || is_stack(&p) == on_planes);
    return p;
}

/* Returns what voxel i of one unknown adds to sample l, apart from the coil's map. */
static double complex element(const problem *p, const readout_set *r, size_t l, size_t unknown, size_t i)
{
    const signal_terms *t = &p->terms;
    const size_t *size = p->grid.size;
    double turns = 0, time = r->times.doubles[l % r->period];
    for (size_t axis = 0, at = i; axis < axes_for(size); at /= size[axis++]) {
        size_t centre = size[axis] / 2;
        turns += r->k.reals[axes_for(size) * l + axis] * ((double)(at % size[axis]) - (double)centre);
    }
    double complex sum = t->count ? 0 : 1;
    for (size_t j = unknown; j < t->count; j += t->unknowns)
        sum += widen(t->of_samples.values[j * t->period + l / t->stride % t->period]) *
               (t->of_pixels.values ? widen(t->of_pixels.values[j / t->unknowns * voxels_in(size) + i]) : 1);
    if (has_field(p))
        sum *= cexp(-(p->field.decay.reals[i] + 2 * M_PI * I * p->field.hertz.reals[i]) * time);
    return sum * cexp(-2 * M_PI * I * turns) / sqrt((double)voxels_in(size));
}

/* Returns samples[member][coil][COUNT]. */
static cfloat *direct_samples(const problem *p, const cfloat *images)
{
    size_t voxels = voxels_in(p->grid.size);
    cfloat *samples = scratch(members_in(p) * COILS * COUNT, sizeof *samples);
    for (size_t at = 0; at < members_in(p) * COILS * COUNT; at++) {
        size_t l = at % COUNT, coil = at / COUNT % COILS, member = at / COUNT / COILS;
        double complex sum = 0;
        for (size_t u = 0; u < MAX(p->terms.unknowns, 1); u++) {
            const cfloat *f =
                images + (member * images_in(p) + (has_maps(p) ? u : u * COILS + coil)) * voxels;
            for (size_t i = 0; i < voxels; i++)
                sum += element(p, &member_of(p, member)->at, l, u, i) * widen(f[i]) *
                       (has_maps(p) ? widen(p->maps.values.values[coil * voxels + i]) : 1);
        }
        samples[at] = narrow(sum);
    }
    return samples;
}

/* The solver's vectors f and td serve as the operators' input and output. */
static void encode(solver *s, const problem *p)
{
    OK(solver_encode(s, p, 1));
    OK(iterate_ensure(s->op.e, &s->x, s->op.members, s->op.images));
}

static void check_operators(solver *s, int traits)
{
    problem p = problem_with(traits);
    uint64_t seed = 99;
    size_t each = (size_t)COILS * COUNT, count = members_in(&p) * each,
           values = members_in(&p) * images_in(&p) * voxels_in(p.grid.size);
    cfloat *f = random_values(&seed, values), *probe = random_values(&seed, count),
           *forward = scratch(count, sizeof *f), *back = scratch(values, sizeof *f),
           *got = scratch(values, sizeof *f);
    encode(s, &p);
    engine *e = s->op.e;
    OK(images_upload(e, s->x.f, f));
    for (int i = 0; i < s->op.members; i++) {
        OK(encoding_forward(&s->op, i, s->x.f, forward + (size_t)i * each));
        OK(encoding_adjoint(&s->op, i, probe + (size_t)i * each, NULL, s->x.td));
    }
    OK(images_download(e, s->x.td, back));
    AT_MOST(distance(forward, direct_samples(&p, f), count), traits & FIELD ? 2e-4 : 1e-5);
    AT_MOST(cabs(inner(probe, forward, count) - inner(back, f, values)) /
                sqrt(total_power(probe, count) * total_power(forward, count)),
            2e-6);

    for (size_t at = 0; at < count; at++)
        forward[at] = cscale(forward[at], member_of(&p, at / each)->at.weights.reals[at % COUNT]);
    for (int i = 0; i < s->op.members; i++)
        OK(encoding_adjoint(&s->op, i, forward + (size_t)i * each, NULL, s->x.td));
    OK(images_download(e, s->x.td, back));
    for (normal_form form = NORMAL_KERNELS; form <= NORMAL_ROUND_TRIP; form++) {
        OK(normal_ensure(&s->normal, &s->op, form));
        cr_assert_eq(s->normal.form, traits & ALL_TERMS ? form : NORMAL_CONVOLUTION);
        OK(images_upload(e, s->x.td, f)); /* which T must overwrite */
        OK(normal_apply(&s->normal, &s->op, s->x.f, s->x.td));
        OK(images_download(e, s->x.td, got));
        double error = distance(got, back, values);
        cr_assert(error <= 2e-5, "form %d of T is off by %g with the traits %d", form, error, traits);
    }
}

/* One solver takes all the variants in turn, so anything that it wrongly keeps shows too. */
static void check_variants(const char *where, int traits)
{
    solver *s = &driver_for(where)->whole;
    const int variants[] = {0, MAPS, MAPS | MEMBERS, MEMBERS};
    for (size_t i = 0; i < COUNT_OF(variants); i++)
        check_operators(s, traits | variants[i]);
}

ON_BOTH(operators_of_one_plain_term)
{
    check_variants(where, 0);
}

ON_BOTH(operators_of_a_field_with_decay)
{
    check_variants(where, FIELD);
}

ON_BOTH(operators_of_several_unknowns)
{
    check_variants(where, SAMPLE_FACTORS);
}

ON_BOTH(operators_of_terms_with_pixel_factors)
{
    check_variants(where, PIXEL_FACTORS);
    check_variants(where, PIXEL_FACTORS | SAMPLE_FACTORS);
}

ON_BOTH(operators_of_terms_times_a_field)
{
    check_variants(where, ALL_TERMS);
}

static void check_volumes(const char *where, int kind)
{
    solver *s = &driver_for(where)->whole;
    const int variants[] = {MAPS | MEMBERS, FIELD, SAMPLE_FACTORS | PIXEL_FACTORS | MEMBERS,
                            SAMPLE_FACTORS | PIXEL_FACTORS | MAPS | MEMBERS, FIELD | SAMPLE_FACTORS | MAPS};
    for (size_t i = 0; i < COUNT_OF(variants); i++)
        check_operators(s, kind | variants[i]);
}

ON_BOTH(operators_of_a_stack)
{
    check_volumes(where, STACK);
}

ON_BOTH(operators_of_a_volume_that_is_no_stack)
{
    check_volumes(where, VOLUME);
}

/* Cholesky's elimination, which overwrites the matrix, meets a negative pivot unless it is definite. */
static bool is_positive_definite(double complex *matrix, size_t n)
{
    for (size_t k = 0; k < n; k++) {
        double pivot = creal(matrix[k * n + k]);
        if (!(pivot > 0))
            return false;
        for (size_t i = k + 1; i < n; i++)
            for (size_t j = k + 1; j <= i; j++)
                matrix[i * n + j] -= matrix[i * n + k] * conj(matrix[j * n + k]) / pivot;
    }
    return true;
}

/* With fewer samples than pixels, many eigenvalues are 0, and any error in T would make some negative. */
ON_BOTH(a_coarsely_modelled_field_leaves_the_normal_operator_semidefinite)
{
    solver *s = &driver_for(where)->whole;
    problem p = problem_with(FIELD);
    size_t n = voxels_in(p.grid.size);
    p.coils = 1;
    p.field.accuracy = 0.1;
    encode(s, &p);
    cr_assert_gt(s->op.terms.field->error, 1e-3);
    double complex *matrix = scratch(n * n, sizeof *matrix);
    cfloat *column = scratch(n, sizeof *column);
    for (normal_form form = NORMAL_KERNELS; form <= NORMAL_ROUND_TRIP; form++) {
        OK(normal_ensure(&s->normal, &s->op, form));
        double diagonal = 0;
        for (size_t j = 0; j < n; j++) {
            memset(column, 0, n * sizeof *column);
            column[j].re = 1;
            OK(images_upload(s->op.e, s->x.f, column));
            OK(normal_apply(&s->normal, &s->op, s->x.f, s->x.td));
            OK(images_download(s->op.e, s->x.td, column));
            for (size_t i = 0; i < n; i++)
                matrix[i * n + j] = widen(column[i]);
            diagonal += column[j].re / (double)n;
        }
        for (size_t i = 0; i < n; i++) {
            for (size_t j = 0; j < i; j++)
                AT_MOST(cabs(matrix[i * n + j] - conj(matrix[j * n + i])), 1e-5 * diagonal);
            matrix[i * n + i] += 1e-4 * diagonal;
        }
        cr_assert(is_positive_definite(matrix, n));
    }
}
