#include "recon/solver/preconditioner.h"

#include "core/memory.h"
#include "recon/operator/buffers.h"

/* Of the mean eigenvalue. It bounds the gain at frequencies that neither samples nor penalties reach. */
#define FLOOR 0.02

/* Where a Huber term is linear, its true curvature is far below the parabola's. So only a share of each
 * weight in space counts. The shares were fitted on the automatic hyperparameters' cases, and none is
 * critical. */
#define EDGE_SHARE 0.4
#define PIXEL_SHARE 0.7

static volute_status store_laplacian(preconditioner *p, engine *e, float *values)
{
    size_t mx = (size_t)e->shape.mx, my = (size_t)e->shape.my;
    for (size_t y = 0; y < my; y++)
        values[y] = 2 - 2 * phasor((double)y / (double)my).re;
    for (size_t x = 1; x < mx; x++) {
        float along_x = 2 - 2 * phasor((double)x / (double)mx).re;
        for (size_t y = 0; y < my; y++)
            values[x * my + y] = along_x + values[y];
    }
    TRY(spectra_ensure(e, &p->laplacian, 1, 1));
    e->ops->upload_spectrum(e, p->laplacian, 0, values);
    return VOLUTE_OK;
}

volute_status preconditioner_update(preconditioner *p, linear_operator *op)
{
    engine *e = op->e;
    if (!IS_STALE(&p->made, op->version))
        return VOLUTE_OK;
    SCOPED float *values = NULL;
    TRY(ALLOCATE(values, bins_of(e->shape, 1)));
    TRY(spectra_ensure(e, &p->circulant, 1, op->distinct));
    p->diagonal = 0;
    for (int member = 0; member < op->distinct; member++) {
        double mean = 0;
        TRY(op->circulant(op, member, values, &mean));
        /* Only rounding makes an eigenvalue negative. */
        for (size_t i = 0; i < bins_of(e->shape, 1); i++)
            values[i] = MAX(values[i], 0);
        e->ops->upload_spectrum(e, p->circulant, member, values);
        p->diagonal += mean / op->distinct;
    }
    if (!p->laplacian.memory)
        TRY(store_laplacian(p, e, values));
    return mark_made(&p->made);
}

void preconditioner_free(preconditioner *p, engine *e)
{
    spectra_free(e, &p->circulant);
    spectra_free(e, &p->laplacian);
    spectra_free(e, &p->inverse);
}

static bool is_far(float now, float before)
{
    return fabsf(now - before) > 0.15F * now;
}

volute_status preconditioner_aim(preconditioner *p, engine *e, hessian h, const iterate *x, bool exactly)
{
    double bins = (double)bins_of(e->shape, 1); /* undoes the filter's unnormalised FFTs */
    double edges = EDGE_SHARE * h.penalty.edges.lambda * h.edge_weight,
           pixels = PIXEL_SHARE * h.penalty.pixels.lambda * h.pixel_weight,
           time = h.penalty.time.lambda * h.time_weight;
    spectral_mix mix = {(float)(bins * h.gain), (float)(bins * edges),
                        (float)(bins * (pixels + FLOOR * h.gain * p->diagonal)), (float)(bins * time),
                        x->anchor.memory != NULL};
    if (!exactly && !is_far(mix.edges, p->mix.edges) && !is_far(mix.pixels, p->mix.pixels) &&
        !is_far(mix.time, p->mix.time))
        return VOLUTE_OK;
    p->mix = mix;
    TRY(spectra_ensure(e, &p->inverse, 1, mix.time > 0 ? planes_in(e->shape, x->f) : p->circulant.count));
    e->ops->reciprocal(e, p->inverse, p->circulant, p->laplacian, mix);
    return VOLUTE_OK;
}

volute_status preconditioner_apply(const preconditioner *p, engine *e, batch in, batch out)
{
    if (p->mix.time > 0)
        return e->ops->filter_chain(e, p->inverse, p->mix.time, in, out);
    e->ops->filter(e, p->inverse, in, NO_BATCH, out);
    return VOLUTE_OK;
}

/* Q is the root of the mean of the Hessian's diagonal over its local value. Taken from single pixels, that
 * value would follow the aliasing and hold it in place, so it is a mean of nine. */
void preconditioner_balance(const preconditioner *p, engine *e, hessian h, const iterate *x)
{
    /* A pixel lies on four edges, and its stiffness counts two. */
    double data = h.gain * p->diagonal, edges = 2 * EDGE_SHARE * h.penalty.edges.lambda,
           pixels = h.penalty.pixels.lambda;
    double mean = data + 2 * edges * h.edge_weight + pixels * h.pixel_weight;
    penalty ninth = {.edges = {(float)(edges / (9 * mean)), h.penalty.edges.alpha},
                     .pixels = {(float)(pixels / (9 * mean)), h.penalty.pixels.alpha}};
    e->ops->balance(e, x, ninth, (float)(data / mean));
}
