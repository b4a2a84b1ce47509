/* Launches of the element-wise kernels and of the reductions. */
#include <string.h>

#include "backend/opencl/opencl.h"

_Static_assert(SUM_DOT == 7 && SUM_SLOPE == 8, "the kernels write sums by lane");

#define PENALTY(p)                                                                                           \
    ((argument){sizeof(cl_float8),                                                                           \
                &(cl_float8){{(p).edges.lambda, (p).edges.alpha, (p).pixels.lambda, (p).pixels.alpha,        \
                              (p).depth.lambda, (p).depth.alpha, (p).time.lambda, (p).time.alpha}}})
/* As huber.cl's INTERLINKED takes them. */
#define INTERLINKED(x, p)                                                                                    \
    MEM((x)->f), MEM((x)->anchor.memory ? (x)->anchor : (x)->f), PENALTY(p), INT(base->shape.nx),            \
        INT(base->shape.ny), INT(base->shape.nz), INT((x)->f.coils),                                         \
        INT((x)->anchor.memory ? 2 : (p).closed)

static size_t elements_of(const engine *e, batch images)
{
    return (size_t)layers_in(e->shape, images) * pixels_of(e->shape);
}

static launch_range reduction(const opencl_engine *e, batch images)
{
    return linear(e, (size_t)e->groups * e->device->group, planes_in(e->base.shape, images));
}

void opencl_combine(engine *base, batch out, float a, batch x, float b, batch y)
{
    opencl_engine *e = opencl_of(base);
    size_t count = elements_of(base, out);
    LAUNCH(e, combine, linear(e, count, 1), MEM(out), REAL(a), MEM(x), REAL(b), MEM(y), LONG(count));
}

void opencl_advance(engine *base, const iterate *x, float t)
{
    opencl_engine *e = opencl_of(base);
    size_t count = elements_of(base, x->f);
    LAUNCH(e, advance, linear(e, count, 1), MEM(x->f), MEM(x->r), MEM(x->d), MEM(x->td), REAL(t),
           LONG(count));
}

void opencl_new_direction(engine *base, const iterate *x, float beta)
{
    opencl_engine *e = opencl_of(base);
    size_t pixels = pixels_of(base->shape);
    LAUNCH(e, new_direction, linear(e, pixels, layers_in(base->shape, x->d)), MEM(x->d), MEM(x->z),
           MEM(x->balance), REAL(beta), INT(pixels), INT(x->d.coils));
}

void opencl_balance(engine *base, const iterate *x, penalty p, float offset)
{
    opencl_engine *e = opencl_of(base);
    int nx = base->shape.nx, ny = base->shape.ny, planes = planes_in(base->shape, x->f);
    queue_reserve(e, &e->rows, (size_t)planes * pixels_of(base->shape) * sizeof(cl_float));
    LAUNCH(e, stiffness, linear(e, pixels_of(base->shape), planes), MEM(e->rows), MEM(x->f), PENALTY(p),
           INT(nx), INT(ny), INT(x->f.coils));
    LAUNCH(e, balance_from_stiffness, tiled(e, nx, ny, planes), MEM(x->balance), MEM(e->rows), REAL(offset),
           INT(nx), INT(ny));
}

void opencl_reciprocal(engine *base, spectra out, spectra a, spectra b, spectral_mix mix)
{
    opencl_engine *e = opencl_of(base);
    size_t count = bins_of(base->shape, out.padding);
    LAUNCH(e, reciprocal, linear(e, count, b.count), MEM(out), INT(out.count), MEM(a), INT(a.count), MEM(b),
           REAL(mix.data), REAL(mix.edges), REAL(mix.pixels), REAL(mix.time), INT(mix.anchored), LONG(count));
}

void opencl_modulate(engine *base, batch out, batch factor, batch in, unsigned flags)
{
    opencl_engine *e = opencl_of(base);
    size_t pixels = pixels_of(base->shape);
#define SHAPED(images) MEM(images), INT(planes_in(base->shape, images)), INT((images).coils)
    LAUNCH(e, modulate, linear(e, pixels, planes_in(base->shape, out)), SHAPED(out), SHAPED(factor),
           SHAPED(in), REAL(flags & MODULATE_CONJUGATE ? -1 : 1), INT(flags & MODULATE_ADD), INT(pixels));
}

void opencl_gradient(engine *base, const iterate *x, penalty p)
{
    opencl_engine *e = opencl_of(base);
    LAUNCH(e, huber_gradient, reduction(e, x->f), INTERLINKED(x, p), MEM(x->r), MEM(x->z), MEM(x->d),
           MEM(x->balance), MEM(x->g), INT(e->each), MEM(e->gradient_sums));
}

void opencl_line(engine *base, const iterate *x, penalty p, float t)
{
    opencl_engine *e = opencl_of(base);
    LAUNCH(e, huber_line, reduction(e, x->f), INTERLINKED(x, p), MEM(x->r), MEM(x->d), MEM(x->td), REAL(t),
           INT(e->each), MEM(e->line_sums));
}

void opencl_dot(engine *base, batch a, batch b)
{
    opencl_engine *e = opencl_of(base);
    LAUNCH(e, inner_product, reduction(e, a), MEM(a), MEM(b), LONG((size_t)a.coils * pixels_of(base->shape)),
           INT(e->each * a.coils), MEM(e->dot_sums));
}

volute_status opencl_read_sums(engine *base, int members, member_sums *sums)
{
    opencl_engine *e = opencl_of(base);
    size_t count = (size_t)members * SUM_COUNT;
    LAUNCH(e, total, linear(e, 2 * e->device->group, members), MEM(e->gradient_sums), MEM(e->dot_sums),
           MEM(e->line_sums), INT(base->shape.nz * e->groups), MEM(e->totals));
    TRY(queue_read(e, e->totals.memory, 0, sums, count * sizeof(cl_float)));
    /* The floats arrive at the start of `sums`, and are widened in place from the last one down. */
    for (size_t i = count; i-- > 0;) {
        cl_float total = 0;
        memcpy(&total, (const char *)sums + i * sizeof total, sizeof total);
        sums[i / SUM_COUNT].of[i % SUM_COUNT] = total;
    }
    return VOLUTE_OK;
}
