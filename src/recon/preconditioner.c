#include "recon/preconditioner.h"

#include <string.h>

#include "core/memory.h"
#include "recon/buffers.h"

/* Of the mean eigenvalue. It bounds the gain at frequencies that neither samples nor penalties reach. */
#define FLOOR 0.02

/* Where a Huber term is linear, its true curvature is far below the parabola's. So only a share of each
 * weight counts. The shares were fitted on the automatic hyperparameters' cases, and none is critical. */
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
    return spectrum_store(e, &p->laplacian, 1, values);
}

volute_status preconditioner_set(preconditioner *p, engine *e, float *circulant, double density)
{
    /* Only rounding makes an eigenvalue negative. */
    for (size_t i = 0; i < bins_of(e->shape, 1); i++)
        circulant[i] = MAX(circulant[i], 0);
    TRY(spectrum_store(e, &p->circulant, 1, circulant));
    if (!p->laplacian.memory)
        TRY(store_laplacian(p, e, circulant));
    p->density = density;
    return spectrum_store(e, &p->inverse, 1, NULL);
}

void preconditioner_free(preconditioner *p, engine *e)
{
    spectrum_free(e, &p->circulant);
    spectrum_free(e, &p->laplacian);
    spectrum_free(e, &p->inverse);
}

void preconditioner_aim(preconditioner *p, engine *e, hessian h, bool exactly)
{
    double bins = (double)bins_of(e->shape, 1); /* undoes the filter's unscaled FFTs */
    double edges = EDGE_SHARE * h.penalty.lambda1 * h.edge_weight,
           pixels = PIXEL_SHARE * h.penalty.lambda0 * h.pixel_weight;
    float weights[3] = {(float)(bins * h.gain), (float)(bins * edges),
                        (float)(bins * (pixels + FLOOR * h.gain * p->density))};
    bool changed = exactly;
    for (int i = 0; i < 3; i++)
        changed = changed || fabsf(weights[i] - p->weights[i]) > 0.15F * weights[i];
    if (!changed)
        return;
    memcpy(p->weights, weights, sizeof weights);
    e->ops->reciprocal(e, p->inverse, p->circulant, p->laplacian, weights);
}

/* Q is the root of the mean of the Hessian's diagonal over its local value. Taken from single pixels, that
 * value would follow the aliasing and hold it in place, so it is a mean of nine. */
void preconditioner_rescale(const preconditioner *p, engine *e, hessian h, const iterate *x)
{
    /* A pixel lies on four edges, and its stiffness counts two. */
    double data = h.gain * p->density, edges = 2 * EDGE_SHARE * h.penalty.lambda1, pixels = h.penalty.lambda0;
    double mean = data + 2 * edges * h.edge_weight + pixels * h.pixel_weight;
    penalty ninth = {(float)(edges / (9 * mean)), h.penalty.alpha1, (float)(pixels / (9 * mean)),
                     h.penalty.alpha0};
    e->ops->rescale(e, x, ninth, (float)(data / mean));
}
