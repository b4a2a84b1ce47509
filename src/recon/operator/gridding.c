#include "recon/operator/gridding.h"

#include "core/memory.h"

/* Writes how many times over the weighted samples cover each one's neighbourhood, which is 1 for the right
 * weights. */
static volute_status measure_cover(fourier *h, const float *weights, cfloat *cover)
{
    engine *e = h->e;
    float per_cell = (float)((double)bins_of(e->shape, 2) * trajectory_depth(e->shape, h->is_stack) /
                             (double)voxels_of(e->shape));
    for (size_t l = 0; l < h->members->sampling.count; l++)
        cover[l] = (cfloat){weights[l] * per_cell, 0};
    return e->ops->sum_neighbours(e, h->members->path.on_device, cover);
}

static volute_status start_weights(density *d, const sampling *s, const float *from, float divisor)
{
    release(&d->weights);
    TRY(ALLOCATE(d->weights, s->count));
    for (size_t l = 0; l < s->count; l++)
        d->weights[l] = s->trust && s->trust[l] == 0 ? 0 : from ? from[l] / divisor : 1;
    return VOLUTE_OK;
}

volute_status density_estimate(density *d, fourier *h, int passes)
{
    const sampling *s = &h->members->sampling;
    if (!IS_STALE(&d->made, h->members->placed.version, s->trust_version, stamp_of(passes)))
        return VOLUTE_OK;
    SCOPED cfloat *cover = NULL;
    TRY(ALLOCATE(cover, s->count));
    TRY(start_weights(d, s, NULL, 1));
    for (int pass = 0; pass < passes; pass++) {
        TRY(measure_cover(h, d->weights, cover));
        for (size_t l = 0; l < s->count; l++)
            d->weights[l] = d->weights[l] > 0 ? d->weights[l] / cover[l].re : 0;
    }
    return mark_made(&d->made);
}

volute_status density_adopt(density *d, fourier *h, const float *weights, stamp version)
{
    const sampling *s = &h->members->sampling;
    if (!IS_STALE(&d->made, h->members->placed.version, s->trust_version, 0, version))
        return VOLUTE_OK;
    SCOPED cfloat *cover = NULL;
    SCOPED float *covers = NULL;
    TRY(ALLOCATE(cover, s->count));
    TRY(ALLOCATE(covers, s->count));
    float largest = 0;
    for (size_t l = 0; l < s->count; l++)
        largest = MAX(largest, weights[l]);
    TRY(start_weights(d, s, weights, largest));
    TRY(measure_cover(h, d->weights, cover));
    /* The median passes over the edge of k-space, where half of each neighbourhood is empty. */
    size_t used = 0;
    for (size_t l = 0; l < s->count; l++)
        if (d->weights[l] > 1e-12F)
            covers[used++] = cover[l].re;
    float typical = used ? percentile(covers, used, 0.5) : 1;
    for (size_t l = 0; l < s->count; l++)
        d->weights[l] /= typical;
    return mark_made(&d->made);
}

void density_free(density *d)
{
    free(d->weights);
    *d = (density){0};
}

volute_status grid_coil(fourier *h, const density *d, const cfloat *samples, bool corrected, cfloat *image)
{
    engine *e = h->e;
    const fourier_member *m = h->members;
    if (corrected) {
        TRY(fourier_adjoint(h, samples, d->weights, h->scratch));
    } else {
        SCOPED cfloat *weighted = NULL;
        TRY(ALLOCATE(weighted, m->sampling.count));
        for (size_t l = 0; l < m->sampling.count; l++)
            weighted[l] = (cfloat){samples[l].re * d->weights[l], samples[l].im * d->weights[l]};
        TRY(trajectory_adjoint(&m->path, e, h->planes, weighted, h->scratch, 0));
    }
    return e->ops->download(e, h->scratch, image);
}
