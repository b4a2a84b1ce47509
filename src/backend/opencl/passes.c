/* Launches of the element-wise kernels and of the reductions. */
#include "backend/opencl/opencl.h"

_Static_assert(SUM_DOT == 7 && SUM_SLOPE == 8 && SUM_BETA == 13 && SUM_COUNT == 16,
               "the kernels write sums by lane");
_Static_assert(MAX_PROBLEMS == 16, "the kernels take a number for each problem as a float16");

static cl_float16 numbers_of(const float *values, int problems)
{
    cl_float16 all;
    for (int i = 0; i < MAX_PROBLEMS; i++)
        all.s[i] = values[MIN(i, problems - 1)];
    return all;
}

/* Several problems' terms go to a buffer, if they have changed.  */
static void set_terms(opencl_engine *e, term_list *list, const cl_float8 *terms, int problems)
{
    size_t bytes = (size_t)problems * sizeof *terms;
    queue_reserve(e, &list->buffer, sizeof list->sent);
    if (problems == 1 || (problems == list->problems && memcmp(list->sent, terms, bytes) == 0))
        return;
    memcpy(list->sent, terms, bytes);
    list->problems = problems;
    queue_write(e, list->buffer.memory, 0, terms, bytes);
}

/* Returns the first problem's. */
static cl_float8 set_penalties(opencl_engine *e, term_list *list, const huber_terms *p, int problems)
{
    cl_float8 terms[MAX_PROBLEMS] = {0};
    for (int i = 0; i < problems; i++, p++)
        terms[i] = (cl_float8){{p->edges.lambda, p->edges.alpha, p->pixels.lambda, p->pixels.alpha,
                                p->depth.lambda, p->depth.alpha, p->time.lambda, p->time.alpha}};
    set_terms(e, list, terms, problems);
    return terms[0];
}

#define NUMBERS(values, x) ((argument){sizeof(cl_float16), (cl_float16[]){numbers_of(values, (x)->problems)}})
/* As common.cl's TERMS takes them. */
#define TERMS(first, list, problems)                                                                         \
    ((argument){sizeof(cl_float8), &(first)}), MEM((list).buffer), INT(problems)

/* As huber.cl's INTERLINKED takes them. */
#define INTERLINKED(x, p)                                                                                    \
    MEM((x)->f), MEM((x)->anchor.memory ? (x)->anchor : (x)->f), TERMS(first, e->penalties, (x)->problems),  \
        INT(base->shape.nx), INT(base->shape.ny), INT(base->shape.nz), INT((x)->f.coils),                    \
        INT((x)->anchor.memory ? 2 : (p)->closed)

static size_t bytes_of(const opencl_engine *e, batch images)
{
    return layer_bytes(e, layers_in(images));
}

/* Adds up the work-groups' sums of each plane, into e->totals. */
static void total_planes(opencl_engine *e, size_t planes)
{
    size_t count = planes * SUM_COUNT;
    LAUNCH(e, total, linear(e, count, 1), (size_t)(e->groups + 1) * count * sizeof(float), MEM(e->sums),
           INT(e->groups), MEM(e->totals), INT(count));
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

void opencl_new_direction(engine *base, const iterate *x, const float *g_z_before)
{
    opencl_engine *e = opencl_of(base);
    int planes = planes_in(x->d), each = planes / x->problems;
    if (each > 1)
        total_planes(e, (size_t)planes);
    LAUNCH(e, new_direction, reduction(e, x->d), 3 * bytes_of(e, x->d) + bytes_of(e, x->balance), MEM(x->d),
           MEM(x->z), MEM(x->balance), NUMBERS(g_z_before, x), MEM(each > 1 ? e->totals : e->sums),
           INT(each > 1 ? each : e->groups), INT(each), INT(pixels_of(base->shape)), INT(x->d.coils),
           INT(e->each), MEM(e->sums));
}

void opencl_balance(engine *base, const iterate *x, const huber_terms *p, const float *offset)
{
    opencl_engine *e = opencl_of(base);
    int nx = base->shape.nx, ny = base->shape.ny, nz = base->shape.nz, planes = planes_in(x->f);
    size_t bytes = layer_bytes(e, planes) / 2;
    cl_float8 first = set_penalties(e, &e->stiffnesses, p, x->problems);
    queue_reserve(e, &e->rows, bytes);
    LAUNCH(e, stiffness, linear(e, pixels_of(base->shape), planes), bytes_of(e, x->f) + bytes, MEM(e->rows),
           MEM(x->f), TERMS(first, e->stiffnesses, x->problems), INT(nx), INT(ny), INT(nz), INT(x->f.coils));
    LAUNCH(e, balance_from_stiffness, tiled(e, nx, ny, planes), 3 * bytes, MEM(x->balance), MEM(e->rows),
           NUMBERS(offset, x), INT(nx), INT(ny), INT(nz));
}

void opencl_reciprocal(engine *base, spectra out, spectra a, spectra b, const spectral_mix *mix, int problems)
{
    opencl_engine *e = opencl_of(base);
    size_t count = bins_of(base->shape, out.padding);
    cl_float8 mixes[MAX_PROBLEMS] = {0};
    for (int i = 0; i < problems; i++)
        mixes[i] = (cl_float8){{mix[i].data, mix[i].edges, mix[i].pixels}};
    set_terms(e, &e->mixes, mixes, problems);
    LAUNCH(e, reciprocal, linear(e, count, b.count),
           (size_t)(2 * out.count + b.count) * count * sizeof(float), MEM(out), INT(out.count), MEM(a),
           INT(a.count), MEM(b), TERMS(mixes[0], e->mixes, problems), REAL(mix->time), INT(mix->anchored),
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

void opencl_split_terms(engine *base, const term_pass *pass, int sign)
{
    opencl_engine *e = opencl_of(base);
    size_t pixels = pixels_of(base->shape);
    bool has_factors = pass->factors.memory != NULL;
    LAUNCH(e, split_terms, linear(e, pixels, base->shape.nz * pass->images.coils),
           (size_t)(2 + has_factors) * bytes_of(e, pass->terms), MEM(pass->images), MEM(pass->terms),
           MEM(has_factors ? pass->factors : pass->terms), INT(has_factors), INT(pass->member),
           INT(pass->unknowns), INT(pass->terms.coils), INT(pass->first), INT(pass->terms.members),
           INT(sign > 0), INT(pass->adds), INT(pixels));
}

void opencl_weigh_samples(engine *base, const sample_pass *pass)
{
    opencl_engine *e = opencl_of(base);
#define ROWS(rows, length) MEM(rows), LONG((size_t)(rows).first *(length))
    LAUNCH(e, weigh_samples, linear(e, pass->count, pass->rows),
           3 * (size_t)pass->rows * pass->count * sizeof(cfloat), ROWS(pass->out, pass->count),
           ROWS(pass->in, pass->count), ROWS(pass->factors, pass->period), INT(pass->count),
           INT(pass->period), INT(pass->stride), REAL(pass->flags & MODULATE_CONJUGATE ? -1 : 1),
           INT(pass->flags & MODULATE_ADD));
}

volute_status opencl_enlarge(engine *base, batch to, int member, const coarse_images *from)
{
    opencl_engine *e = opencl_of(base);
    int nx = base->shape.nx, ny = base->shape.ny;
    queue_store(e, &e->samples, from->values, (size_t)(from->nx * from->ny * from->coils) * sizeof(cfloat));
    LAUNCH(e, enlarge_maps, tiled(e, nx, ny, 1), layer_bytes(e, 3 * to.coils), MEM(to), INT(member),
           MEM(e->samples), INT(from->nx), INT(from->ny), INT(from->coils), REAL(from->pitch),
           VECTOR(cl_float2, (float)from->offset[0], (float)from->offset[1]), INT(from->are_maps), INT(nx),
           INT(ny));
    return queue_status(e);
}

void opencl_gradient(engine *base, const iterate *x, const huber_terms *p)
{
    opencl_engine *e = opencl_of(base);
    cl_float8 first = set_penalties(e, &e->penalties, p, x->problems);
    LAUNCH(e, huber_gradient, reduction(e, x->f), 5 * bytes_of(e, x->f) + bytes_of(e, x->balance),
           INTERLINKED(x, p), MEM(x->r), MEM(x->z), MEM(x->d), MEM(x->balance), MEM(x->g), INT(e->each),
           MEM(e->sums));
}

void opencl_line(engine *base, const iterate *x, const huber_terms *p, const float *t)
{
    opencl_engine *e = opencl_of(base);
    cl_float8 first = set_penalties(e, &e->penalties, p, x->problems);
    LAUNCH(e, huber_line, reduction(e, x->f), 4 * bytes_of(e, x->f), INTERLINKED(x, p), MEM(x->r), MEM(x->d),
           MEM(x->td), NUMBERS(t, x), INT(e->each), MEM(e->sums));
}

void opencl_dot(engine *base, batch a, batch b)
{
    opencl_engine *e = opencl_of(base);
    LAUNCH(e, inner_product, reduction(e, a), 2 * bytes_of(e, a), MEM(a), MEM(b),
           LONG((size_t)a.coils * pixels_of(base->shape)), INT(e->each * a.coils), MEM(e->sums));
}

/* For a single plane the host adds up the work-groups' sums, which saves a launch. It gets just what the
 * device would. */
volute_status opencl_read_sums(engine *base, int members, member_sums *sums)
{
    opencl_engine *e = opencl_of(base);
    size_t nz = (size_t)base->shape.nz, planes = (size_t)members * nz, groups = (size_t)e->groups,
           count = planes * SUM_COUNT;
    float *own = e->host_sums;
    if (planes > 1) {
        total_planes(e, planes);
        TRY(queue_read(e, e->totals.memory, 0, own, count * sizeof *own));
    } else {
        TRY(queue_read(e, e->sums.memory, 0, own, groups * count * sizeof *own));
        for (size_t i = count; i < groups * count; i++)
            own[i % SUM_COUNT] += own[i];
    }
    memset(sums, 0, (size_t)members * sizeof *sums);
    for (size_t i = 0; i < count; i++)
        sums[i / SUM_COUNT / nz].of[i % SUM_COUNT] += own[i];
    return VOLUTE_OK;
}
