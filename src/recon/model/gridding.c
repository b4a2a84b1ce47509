#include "recon/model/gridding.h"

/* Writes how many times over the weighted samples cover each one's neighbourhood, which is 1 for the right
 * weights. */
static volute_status measure_cover(engine *e, device_trajectory *t, const float *areas, cfloat *cover)
{
    float per_cell = (float)((double)bins_of(e->shape, 2) * t->depth / (double)voxels_of(e->shape));
    for (size_t l = 0; l < t->count; l++)
        cover[l] = (cfloat){areas[l] * per_cell, 0};
    return e->ops->sum_neighbours(e, t, cover);
}

/* The median passes over the edge of k-space, where half of each neighbourhood is empty. */
static volute_status divide_by_typical(float *areas, const cfloat *cover, size_t count)
{
    SCOPED float *covers = NULL;
    size_t used = 0;
    TRY(ALLOCATE(covers, count));
    for (size_t l = 0; l < count; l++)
        if (areas[l] > 1e-12F)
            covers[used++] = cover[l].re;
    float typical = used ? percentile(covers, used, 0.5) : 1;
    for (size_t l = 0; l < count; l++)
        areas[l] /= typical;
    return VOLUTE_OK;
}

volute_status density_ensure(density *d, engine *e, const transform_list *list, shared_array given,
                             int passes)
{
    const member_transform *m = list->at;
    const stamp inputs[] = {m->placed.version, m->at.weights.version, given.version, (stamp)passes};
    SCOPED cfloat *cover = NULL;
    float largest = 0;
    if (!IS_STALE(&d->made, inputs))
        return VOLUTE_OK;
    TRY(ALLOCATE(cover, m->at.count));
    TRY(shared_create(&d->areas, m->at.count, sizeof(float)));
    float *areas = d->areas.reals;
    for (size_t l = 0; given.reals && l < m->at.count; l++)
        largest = MAX(largest, given.reals[l]);
    for (size_t l = 0; l < m->at.count; l++)
        areas[l] = weight_at(&m->at, l) == 0 ? 0 : given.reals ? given.reals[l] / largest : 1;
    if (given.reals) {
        TRY(measure_cover(e, m->path.on_device, areas, cover));
        TRY(divide_by_typical(areas, cover, m->at.count));
    }
    for (int pass = 0; !given.reals && pass < passes; pass++) {
        TRY(measure_cover(e, m->path.on_device, areas, cover));
        for (size_t l = 0; l < m->at.count; l++)
            areas[l] = areas[l] > 0 ? areas[l] / cover[l].re : 0;
    }
    return mark_made(&d->made);
}

volute_status grid_coil(engine *e, const transform_list *list, const density *d, const cfloat *samples,
                        batch room, cfloat *image)
{
    SCOPED cfloat *weighted = NULL;
    TRY(ALLOCATE(weighted, list->at->at.count));
    for (size_t l = 0; l < list->at->at.count; l++)
        weighted[l] = (cfloat){samples[l].re * d->areas.reals[l], samples[l].im * d->areas.reals[l]};
    TRY(trajectory_adjoint(&list->at->path, e, list->planes, rows_on_host(weighted), room, 0));
    return e->ops->download(e, room, image);
}
