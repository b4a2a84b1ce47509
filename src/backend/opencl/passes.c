/* Launches of the element-wise kernels and of the reductions. */
#include "backend/opencl/opencl.h"

#define PENALTY(p) ((argument){sizeof(penalty), &(p)})
_Static_assert(sizeof(penalty) == sizeof(cl_float4), "the kernels take a penalty as a float4");
_Static_assert(SUM_DOT == 6 && SUM_SLOPE == 8, "the kernels write sums by lane");

static size_t elements_of(const engine *e, stack images)
{
    return (size_t)images.planes * pixels_of(e->shape);
}

static launch_range reduction(const opencl_engine *e)
{
    return linear(e, (size_t)e->groups * e->device->group, 1);
}

void opencl_combine(engine *base, stack out, float a, stack x, float b, stack y)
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

void opencl_turn(engine *base, const iterate *x, float beta)
{
    opencl_engine *e = opencl_of(base);
    size_t pixels = pixels_of(base->shape);
    LAUNCH(e, turn, linear(e, pixels, x->d.planes), MEM(x->d), MEM(x->z), MEM(x->scale), REAL(beta),
           INT(pixels));
}

void opencl_rescale(engine *base, const iterate *x, penalty p, float offset)
{
    opencl_engine *e = opencl_of(base);
    int nx = base->shape.nx, ny = base->shape.ny;
    LAUNCH(e, stiffness, linear(e, divide_up(pixels_of(base->shape), 4), 1), MEM(e->rows), MEM(x->f),
           PENALTY(p), INT(nx), INT(ny), INT(x->f.planes));
    LAUNCH(e, scale_from_stiffness, tiled(e, nx, ny, 1), MEM(x->scale), MEM(e->rows), REAL(offset), INT(nx),
           INT(ny));
}

void opencl_reciprocal(engine *base, spectrum out, spectrum a, spectrum b, const float weights[3])
{
    opencl_engine *e = opencl_of(base);
    size_t count = bins_of(base->shape, out.padding);
    LAUNCH(e, reciprocal, linear(e, count, 1), MEM(out), MEM(a), MEM(b), REAL(weights[0]), REAL(weights[1]),
           REAL(weights[2]), LONG(count));
}

void opencl_modulate(engine *base, stack out, stack factor, stack in, unsigned flags)
{
    opencl_engine *e = opencl_of(base);
    size_t pixels = pixels_of(base->shape);
#define STEPPED(images) MEM(images), INT((images).planes > 1 ? pixels : 0)
    LAUNCH(e, modulate, linear(e, pixels, 1), STEPPED(out), STEPPED(factor), STEPPED(in),
           REAL(flags & MODULATE_CONJUGATE ? -1 : 1), INT(flags & MODULATE_ADD), INT(pixels),
           INT(MAX(factor.planes, in.planes)));
}

void opencl_gradient(engine *base, const iterate *x, penalty p)
{
    opencl_engine *e = opencl_of(base);
    LAUNCH(e, huber_gradient, reduction(e), MEM(x->f), MEM(x->r), MEM(x->z), MEM(x->d), MEM(x->scale),
           MEM(x->g), PENALTY(p), INT(base->shape.nx), INT(base->shape.ny), INT(x->f.planes), INT(e->each),
           MEM(e->gradient_sums));
}

void opencl_line(engine *base, const iterate *x, penalty p, float t)
{
    opencl_engine *e = opencl_of(base);
    LAUNCH(e, huber_line, reduction(e), MEM(x->f), MEM(x->r), MEM(x->d), MEM(x->td), PENALTY(p), REAL(t),
           INT(base->shape.nx), INT(base->shape.ny), INT(x->f.planes), INT(e->each), MEM(e->line_sums));
}

void opencl_dot(engine *base, stack a, stack b)
{
    opencl_engine *e = opencl_of(base);
    LAUNCH(e, inner_product, reduction(e), MEM(a), MEM(b), LONG(elements_of(base, a)),
           INT(4 * e->each * a.planes), MEM(e->dot_sums));
}

volute_status opencl_read_sums(engine *base, double sums[SUM_COUNT])
{
    opencl_engine *e = opencl_of(base);
    cl_float totals[SUM_COUNT];
    LAUNCH(e, total, linear(e, 2 * e->device->group, 1), MEM(e->gradient_sums), MEM(e->dot_sums),
           MEM(e->line_sums), INT(e->groups), MEM(e->totals));
    TRY(queue_read(e, e->totals.memory, 0, totals, sizeof totals));
    for (int i = 0; i < SUM_COUNT; i++)
        sums[i] = totals[i];
    return VOLUTE_OK;
}
