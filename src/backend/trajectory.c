#include "backend/trajectory.h"

#include "backend/buffers.h"
#include "core/memory.h"

int trajectory_depth(image_shape shape, bool is_stack)
{
    return is_stack || shape.nz == 1 ? shape.nz : 2 * shape.mz;
}

volute_status trajectory_place(placed_trajectory *t, engine *e, const float *k, size_t count, bool is_stack,
                               bool exact)
{
    t->exact = exact;
    return e->ops->set_trajectory(
        e, &t->on_device,
        (device_trajectory){k, count, axes_of(e->shape), trajectory_depth(e->shape, is_stack), is_stack});
}

void lags_free(psf_lags *lags)
{
    for (int side = 0; lags->e && side < 2; side++)
        batch_free(lags->e, &lags->sides[side]);
}

void trajectory_free(placed_trajectory *t, engine *e)
{
    e->ops->trajectory_destroy(e, t->on_device);
    lags_free(&t->lags);
    *t = (placed_trajectory){0};
}

static void finish_along_z(const placed_trajectory *t, engine *e, volume image, volume planes, int sign)
{
    cfloat gains[MAX_DEPTH];
    depth_gains(t->on_device, e->shape.nz, gains);
    e->ops->along_z(
        e, &(depth_pass){.image = image, .spectrum = planes, .gains = gains, .origin = e->shape.nz / 2},
        sign);
}

volute_status trajectory_adjoint(const placed_trajectory *t, engine *e, batch room, sample_rows samples,
                                 batch images, int member)
{
    if (t->exact || e->shape.nz == 1)
        return e->ops->adjoint(e, t->on_device, t->exact, samples, images, member);
    for (int c = 0; c < images.coils; c++, samples.first++) {
        TRY(e->ops->adjoint(e, t->on_device, false, samples, room, 0));
        finish_along_z(t, e, (volume){images, member, c}, (volume){room, 0, 0}, 1);
    }
    return VOLUTE_OK;
}

volute_status trajectory_forward(const placed_trajectory *t, engine *e, batch room, batch images, int member,
                                 sample_rows samples)
{
    if (e->shape.nz == 1)
        return e->ops->forward(e, t->on_device, images, member, samples);
    for (int c = 0; c < images.coils; c++, samples.first++) {
        finish_along_z(t, e, (volume){images, member, c}, (volume){room, 0, 0}, -1);
        TRY(e->ops->forward(e, t->on_device, room, 0, samples));
    }
    return VOLUTE_OK;
}

static int count_sides(const placed_trajectory *t)
{
    return t->on_device->dimensions == 3 && !t->on_device->is_stack ? 2 : 1;
}

volute_status trajectory_point_spread(const placed_trajectory *t, engine *e, const float *factors,
                                      psf_lags *lags)
{
    int nz = e->shape.nz;
    bool is_direct = t->exact || nz == 1;
    SCOPED_BY(scoped_batch_free) scoped_batch planes = {e, NO_BATCH};
    lags->e = e;
    if (!is_direct)
        TRY(planes_ensure(e, &planes.images, 1, 2, t->on_device->depth));
    for (int side = 0; side < count_sides(t); side++) {
        TRY(batch_ensure(e, &lags->sides[side], 1, 2));
        TRY(e->ops->point_spread(e, t->on_device, t->exact, factors, nz / 2 - side * (nz - 1),
                                 is_direct ? lags->sides[side] : planes.images));
        for (int c = 0; c < 2 && !is_direct; c++)
            finish_along_z(t, e, (volume){lags->sides[side], 0, c}, (volume){planes.images, 0, c}, 1);
    }
    return VOLUTE_OK;
}

static cfloat coherence_along_z(const coherence *c, int lag)
{
    return lag < 0 ? cconj(c->along_z[-lag]) : c->along_z[lag];
}

/* Returns what G is multiplied by at the lag w along z, on its way into an FFT of `depth` points. */
static cfloat lag_gain(const placed_trajectory *t, const coherence *window, int depth, int w)
{
    if (!window)
        return (cfloat){1 / (float)depth, 0};
    cfloat gain = coherence_along_z(window, w);
    return t->on_device->is_stack && w ? cadd(gain, coherence_along_z(window, w - depth)) : gain;
}

volute_status trajectory_spectra(const placed_trajectory *t, const psf_lags *lags, const coherence *window,
                                 spectra out, int member)
{
    engine *e = lags->e;
    int nz = e->shape.nz, depth = window ? nz : t->on_device->depth;
    SCOPED_BY(scoped_batch_free) scoped_batch planes = {e, NO_BATCH};
    if (nz > 1)
        TRY(planes_ensure(e, &planes.images, 1, 2, depth));
    for (int side = 0; side < count_sides(t) && nz > 1; side++) {
        cfloat gains[MAX_DEPTH];
        int origin = side * (nz - 1);
        for (int z = 0; z < nz; z++) /* both sides have the lag 0 */
            gains[z] = side && z == origin ? (cfloat){0, 0} : lag_gain(t, window, depth, z - origin);
        for (int c = 0; c < 2; c++)
            e->ops->along_z(e,
                            &(depth_pass){.image = {lags->sides[side], 0, c},
                                          .spectrum = {planes.images, 0, c},
                                          .gains = gains,
                                          .origin = origin,
                                          .adds = side},
                            -1);
    }
    return e->ops->spectrum_of(e, out, member * depth, nz > 1 ? planes.images : lags->sides[0],
                               window ? &window->in_plane : NULL);
}

static cfloat lag_at(const cfloat *lags, image_shape s, bool repeats, int u, int v, int w)
{
    size_t plane = (size_t)(w >= 0 ? w : repeats ? w + s.nz : w + 2 * s.nz - 1), layer = 2 * plane + (u >= 0);
    return lags[layer * pixels_of(s) + (size_t)(v * s.nx + (u < 0 ? u + s.nx - 1 : u))];
}

volute_status trajectory_full_psf(const placed_trajectory *t, engine *e, cfloat *psf)
{
    image_shape s = e->shape;
    bool repeats = count_sides(t) == 1;
    SCOPED cfloat *lags = NULL;
    SCOPED_BY(lags_free) psf_lags own = {0};
    TRY(trajectory_point_spread(t, e, NULL, &own));
    TRY(ALLOCATE(lags, 2 * (size_t)count_sides(t) * voxels_of(s)));
    for (int side = 0; side < count_sides(t); side++)
        TRY(e->ops->download(e, own.sides[side], lags + 2 * (size_t)side * voxels_of(s)));
    for (int w = 1 - s.nz; w < s.nz; w++)
        for (int v = 1 - s.ny; v < s.ny; v++)
            for (int u = 1 - s.nx; u < s.nx; u++)
                *psf++ =
                    v < 0 ? cconj(lag_at(lags, s, repeats, -u, -v, -w)) : lag_at(lags, s, repeats, u, v, w);
    return VOLUTE_OK;
}
