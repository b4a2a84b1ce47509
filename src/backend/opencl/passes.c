/* Launches of the element-wise kernels and of the reductions. */
#include "backend/opencl/opencl.h"

_Static_assert(SUM_DOT == 7 && SUM_SLOPE == 8 && SUM_COUNT == 16, "the kernels write sums by lane");
_Static_assert(MAX_PROBLEMS == 16, "kernels/common.cl repeats this");

/* Settings go as arguments and not through a buffer, which would cost a command each time. These are
 * common.cl's `numbers` and `terms`. */
typedef struct {
    cl_float of[MAX_PROBLEMS];
} numbers;

typedef struct {
    cl_float of[MAX_PROBLEMS][8];
} terms;

static numbers numbers_of(const float *values, int problems)
{
    numbers all;
    for (int i = 0; i < MAX_PROBLEMS; i++)
        all.of[i] = values[MIN(i, problems - 1)];
    return all;
}

static terms terms_of(const penalty *penalties, int problems)
{
    terms all;
    for (int i = 0; i < MAX_PROBLEMS; i++) {
        const penalty *p = &penalties[MIN(i, problems - 1)];
        const huber_term in_turn[] = {p->edges, p->pixels, p->depth, p->time};
        memcpy(all.of[i], in_turn, sizeof all.of[i]);
    }
    return all;
}

#define NUMBERS(values, x) ((argument){sizeof(numbers), (numbers[]){numbers_of(values, (x)->problems)}})
#define PENALTIES(p, x) ((argument){sizeof(terms), (terms[]){terms_of(p, (x)->problems)}})

/* As huber.cl's INTERLINKED takes them. */
#define INTERLINKED(x, p)                                                                                    \
    MEM((x)->f), MEM((x)->anchor.memory ? (x)->anchor : (x)->f), PENALTIES(p, x), INT(base->shape.nx),       \
        INT(base->shape.ny), INT(base->shape.nz), INT((x)->f.coils),                                         \
        INT((x)->anchor.memory ? 2 : (p)->closed)

static size_t bytes_of(const opencl_engine *e, batch images)
{
    return layer_bytes(e, layers_in(images));
}

static launch_range reduction(const opencl_engine *e, batch images)
{
    return linear(e, (size_t)e->groups * e->device->group, planes_in(images));
}

void opencl_combine(engine *base, batch out, float a, batch x, float b, batch y)
{
    opencl_engine *e = opencl_of(base);
    size_t count = bytes_of(e, out) / sizeof(cfloat);
    LAUNCH(e, combine, linear(e, count, 1), 3 * bytes_of(e, out), MEM(out), REAL(a), MEM(x), REAL(b), MEM(y),
           LONG(count));
}

void opencl_advance(engine *base, const iterate *x, const float *t)
{
    opencl_engine *e = opencl_of(base);
    size_t count = (size_t)x->f.coils * voxels_of(base->shape);
    LAUNCH(e, advance, linear(e, count, x->f.members), 6 * bytes_of(e, x->f), MEM(x->f), MEM(x->r), MEM(x->d),
           MEM(x->td), NUMBERS(t, x), LONG(count));
}

void opencl_new_direction(engine *base, const iterate *x, const float *beta)
{
    opencl_engine *e = opencl_of(base);
    size_t pixels = pixels_of(base->shape);
    LAUNCH(e, new_direction, linear(e, pixels, layers_in(x->d)), 4 * bytes_of(e, x->d), MEM(x->d), MEM(x->z),
           MEM(x->balance), NUMBERS(beta, x), INT(pixels), INT(base->shape.nz), INT(x->d.coils));
}

void opencl_balance(engine *base, const iterate *x, const penalty *p, const float *offset)
{
    opencl_engine *e = opencl_of(base);
    int nx = base->shape.nx, ny = base->shape.ny, nz = base->shape.nz, planes = planes_in(x->f);
    size_t bytes = layer_bytes(e, planes) / 2;
    queue_reserve(e, &e->rows, bytes);
    LAUNCH(e, stiffness, linear(e, pixels_of(base->shape), planes), bytes_of(e, x->f) + bytes, MEM(e->rows),
           MEM(x->f), PENALTIES(p, x), INT(nx), INT(ny), INT(nz), INT(x->f.coils));
    LAUNCH(e, balance_from_stiffness, tiled(e, nx, ny, planes), 3 * bytes, MEM(x->balance), MEM(e->rows),
           NUMBERS(offset, x), INT(nx), INT(ny), INT(nz));
}

void opencl_reciprocal(engine *base, spectra out, spectra a, spectra b, const spectral_mix *mix, int problems)
{
    opencl_engine *e = opencl_of(base);
    size_t count = bins_of(base->shape, out.padding);
    terms mixes = {{{0}}};
    for (int i = 0; i < MAX_PROBLEMS; i++) {
        const spectral_mix *m = &mix[MIN(i, problems - 1)];
        memcpy(mixes.of[i], (float[]){m->data, m->edges, m->pixels}, 3 * sizeof(float));
    }
    LAUNCH(e, reciprocal, linear(e, count, b.count),
           (size_t)(2 * out.count + b.count) * count * sizeof(float), MEM(out), INT(out.count), MEM(a),
           INT(a.count), MEM(b), ((argument){sizeof mixes, &mixes}), REAL(mix->time), INT(mix->anchored),
           LONG(count));
}

void opencl_modulate(engine *base, batch out, batch factor, batch in, unsigned flags)
{
    opencl_engine *e = opencl_of(base);
    size_t pixels = pixels_of(base->shape);
#define SHAPED(images) MEM(images), INT(planes_in(images)), INT((images).coils)
    LAUNCH(e, modulate, linear(e, pixels, planes_in(out)),
           (flags & MODULATE_ADD ? 2 : 1) * bytes_of(e, out) + bytes_of(e, factor) + bytes_of(e, in),
           SHAPED(out), SHAPED(factor), SHAPED(in), REAL(flags & MODULATE_CONJUGATE ? -1 : 1),
           INT(flags & MODULATE_ADD), INT(pixels));
}

volute_status opencl_enlarge(engine *base, batch to, int member, const coarse_images *from)
{
    opencl_engine *e = opencl_of(base);
    int nx = base->shape.nx, ny = base->shape.ny;
    queue_store(e, &e->samples, from->values, (size_t)(from->nx * from->ny * from->coils) * sizeof(cfloat));
    LAUNCH(e, enlarge_maps, tiled(e, nx, ny, 1), layer_bytes(e, 3 * to.coils), MEM(to), INT(member),
           MEM(e->samples), INT(from->nx), INT(from->ny), INT(from->coils), REAL(from->pitch), INT(nx),
           INT(ny));
    return queue_status(e);
}

void opencl_gradient(engine *base, const iterate *x, const penalty *p)
{
    opencl_engine *e = opencl_of(base);
    LAUNCH(e, huber_gradient, reduction(e, x->f), 5 * bytes_of(e, x->f) + bytes_of(e, x->balance),
           INTERLINKED(x, p), MEM(x->r), MEM(x->z), MEM(x->d), MEM(x->balance), MEM(x->g), INT(e->each),
           MEM(e->sums));
}

void opencl_line(engine *base, const iterate *x, const penalty *p, const float *t)
{
    opencl_engine *e = opencl_of(base);
    LAUNCH(e, huber_line, reduction(e, x->f), 4 * bytes_of(e, x->f), INTERLINKED(x, p), MEM(x->r), MEM(x->d),
           MEM(x->td), NUMBERS(t, x), INT(e->each), MEM(e->sums));
}

void opencl_dot(engine *base, batch a, batch b)
{
    opencl_engine *e = opencl_of(base);
    LAUNCH(e, inner_product, reduction(e, a), 2 * bytes_of(e, a), MEM(a), MEM(b),
           LONG((size_t)a.coils * pixels_of(base->shape)), INT(e->each * a.coils), MEM(e->sums));
}

/* The host adds up the work-groups' sums, which saves a launch and has double precision. */
volute_status opencl_read_sums(engine *base, int members, member_sums *sums)
{
    opencl_engine *e = opencl_of(base);
    size_t each = (size_t)base->shape.nz * (size_t)e->groups, count = (size_t)members * each * SUM_COUNT;
    TRY(queue_read(e, e->sums.memory, 0, e->host_sums, count * sizeof *e->host_sums));
    memset(sums, 0, (size_t)members * sizeof *sums);
    for (size_t group = 0; group < (size_t)members * each; group++)
        for (size_t id = 0; id < SUM_COUNT; id++)
            sums[group / each].of[id] += e->host_sums[group * SUM_COUNT + id];
    return VOLUTE_OK;
}
