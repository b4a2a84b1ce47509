#include "recon/solver/preconditioner.h"

#include "backend/buffers.h"
#include "backend/convolution.h"
#include "core/memory.h"
#include "recon/fitted.h"

static const curvature_shares with_maps = CURVATURE_WITH_MAPS, without_maps = CURVATURE_WITHOUT_MAPS;

static float second_difference(size_t bin, size_t bins)
{
    return 2 - 2 * phasor((double)bin / (double)bins).re;
}

static float depth_share_of(const huber_terms *p)
{
    return p->edges.lambda > 0 ? p->depth.lambda / p->edges.lambda : 0;
}

static volute_status ensure_laplacian(preconditioner *p, engine *e, float depth_share)
{
    size_t mx = (size_t)e->shape.mx, my = (size_t)e->shape.my, nz = (size_t)e->shape.nz;
    SCOPED float *values = NULL;
    if (p->laplacian.memory && (nz == 1 || fabsf(depth_share - p->depth_share) <= 1e-3F * depth_share))
        return VOLUTE_OK;
    TRY(ALLOCATE(values, mx * my));
    TRY(spectra_ensure(e, &p->laplacian, 1, (int)nz));
    p->depth_share = depth_share;
    for (size_t z = 0; z < nz; z++) {
        for (size_t y = 0; y < my; y++)
            values[y] = second_difference(y, my) + depth_share * second_difference(z, nz);
        for (size_t x = 1; x < mx; x++) {
            float along_x = second_difference(x, mx);
            for (size_t y = 0; y < my; y++)
                values[x * my + y] = along_x + values[y];
        }
        e->ops->upload_spectrum(e, p->laplacian, (int)z, values);
    }
    return VOLUTE_OK;
}

volute_status preconditioner_update(preconditioner *p, normal_operator *t, const encoding *op)
{
    p->support = op->blur.support;
    if (p->support.memory)
        TRY(batch_ensure(op->e, &p->unconfined, op->members, 1));
    if (!IS_STALE(&p->made, op->version))
        return VOLUTE_OK;
    int distinct = op->sets > 1 ? op->sets : op->transforms.period;
    TRY(spectra_ensure(op->e, &p->circulant, 1, distinct * op->e->shape.nz));
    p->shares = op->maps.parts ? with_maps : without_maps;

    double sum = 0;
    for (int member = 0; member < distinct; member++) {
        double mean = 0;
        TRY(normal_circulant(t, op, member, p->circulant, &mean));
        sum += mean;
        for (int i = member; i < op->problems; i += distinct)
            p->diagonals[i] = mean;
    }
    if (op->problems == 1)
        p->diagonals[0] = sum / distinct;
    return mark_made(&p->made);
}

void preconditioner_free(preconditioner *p, engine *e)
{
    spectra_free(e, &p->circulant);
    spectra_free(e, &p->laplacian);
    spectra_free(e, &p->inverse);
    batch_free(e, &p->unconfined);
}

static bool is_far(float now, float before)
{
    return fabsf(now - before) > 0.15F * now;
}

static spectral_mix mix_for(const engine *e, const hessian *h, curvature_shares shares, double diagonal,
                            bool anchored)
{
    double bins = (double)bins_of(e->shape, 1) * e->shape.nz; /* undoes the filter's unnormalised FFTs */
    double edges = shares.edges * h->penalty.edges.lambda * h->edge_weight,
           pixels = shares.pixels * h->penalty.pixels.lambda * h->pixel_weight,
           time = h->penalty.time.lambda * h->time_weight;
    return (spectral_mix){(float)(bins * h->gain), (float)(bins * edges),
                          (float)(bins * (pixels + PRECONDITIONER_FLOOR * h->gain * diagonal)),
                          (float)(bins * time), anchored};
}

volute_status preconditioner_aim(preconditioner *p, engine *e, const hessian *h, const iterate *x,
                                 bool exactly)
{
    bool has_moved = false;
    for (int i = 0; i < x->problems; i++) {
        spectral_mix mix = mix_for(e, &h[i], p->shares, p->diagonals[i], x->anchor.memory != NULL),
                     *old = &p->mixes[i];
        if (exactly || is_far(mix.edges, old->edges) || is_far(mix.pixels, old->pixels) ||
            is_far(mix.time, old->time)) {
            *old = mix;
            has_moved = true;
        }
    }
    if (!has_moved)
        return VOLUTE_OK;
    TRY(ensure_laplacian(p, e, depth_share_of(&h->penalty)));
    TRY(spectra_ensure(e, &p->inverse, 1,
                       p->mixes->time > 0 || x->problems > 1 ? planes_in(x->f) : p->circulant.count));
    e->ops->reciprocal(e, p->inverse, p->circulant, p->laplacian, p->mixes, x->problems);
    return VOLUTE_OK;
}

volute_status preconditioner_apply(const preconditioner *p, engine *e, batch in, batch out)
{
    bool is_volume = e->shape.nz > 1;
    if (is_volume)
        transform_along_z(e, in, out, -1);
    if (p->mixes->time > 0)
        TRY(e->ops->filter_chain(e, p->inverse, p->mixes->time, is_volume ? out : in, out));
    else
        e->ops->filter(e, p->inverse, is_volume ? out : in, NO_BATCH, out);
    if (is_volume)
        transform_along_z(e, out, out, 1);
    return VOLUTE_OK;
}

/* Q is the root of the mean of the Hessian's diagonal over its local value. Taken from single pixels, that
 * value would follow the aliasing and hold it in place, so it is a mean of nine. */
void preconditioner_balance(const preconditioner *p, engine *e, const hessian *h, const iterate *x)
{
    huber_terms ninths[MAX_PROBLEMS];
    float offsets[MAX_PROBLEMS];
    for (int i = 0; i < x->problems; i++, h++) {
        /* A pixel lies on four edges in its plane, and its stiffness counts two. Those stand for all. */
        double data = h->gain * p->diagonals[i], pixels = h->penalty.pixels.lambda,
               edges = p->shares.local_edges * (2 * h->penalty.edges.lambda + h->penalty.depth.lambda);
        double mean = data + 2 * edges * h->edge_weight + pixels * h->pixel_weight;
        data += p->shares.even * mean;
        mean += p->shares.even * mean;
        ninths[i] = (huber_terms){.edges = {(float)(edges / (9 * mean)), h->penalty.edges.alpha},
                                  .pixels = {(float)(pixels / (9 * mean)), h->penalty.pixels.alpha}};
        offsets[i] = (float)(data / mean);
    }
    iterate anywhere = *x;
    anywhere.balance = p->support.memory ? p->unconfined : x->balance;
    e->ops->balance(e, &anywhere, ninths, offsets);
    if (p->support.memory)
        e->ops->modulate(e, x->balance, p->support, p->unconfined, 0);
}
