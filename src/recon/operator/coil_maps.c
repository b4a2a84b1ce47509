#include "recon/operator/coil_maps.h"

#include "core/memory.h"
#include "recon/operator/buffers.h"

static size_t nearest(size_t i, int fine, int coarse, double pitch)
{
    int centre = coarse / 2, from_centre = (int)i - fine / 2;
    return (size_t)clamp(centre + from_centre / pitch + 0.5, 0, coarse - 1);
}

cfloat map_near(const coil_maps *maps, image_shape shape, size_t coil, const size_t at[3])
{
    const coarse_images *c = &maps->coarse;
    if (maps->values)
        return maps
            ->values[coil * voxels_of(shape) + at[2] * pixels_of(shape) + at[1] * (size_t)shape.nx + at[0]];
    size_t row = nearest(at[2], shape.nz, c->nz, c->pitch_z) * (size_t)c->ny +
                 nearest(at[1], shape.ny, c->ny, c->pitch);
    return c
        ->values[(row * (size_t)c->nx + nearest(at[0], shape.nx, c->nx, c->pitch)) * (size_t)c->coils + coil];
}

volute_status maps_on_host(const coil_maps *maps, image_shape shape, int threads, cfloat **own,
                           const cfloat **whole)
{
    *whole = maps->values;
    if (!maps->coarse.values)
        return VOLUTE_OK;
    TRY(ALLOCATE(*own, (size_t)maps->coarse.coils * voxels_of(shape)));
    for (int z = 0; z < shape.nz; z++)
        TRY(enlarge_plane(&maps->coarse, shape, z, threads, *own));
    *whole = *own;
    return VOLUTE_OK;
}

volute_status device_maps_ensure(device_maps *own, engine *e, int sets, int coils)
{
    int count = e->shape.nz > 1 ? coils : 1;
    if (count != own->count) {
        device_maps_free(own, e);
        TRY(ALLOCATE(own->parts, (size_t)count));
        own->count = count;
    }
    for (int i = 0; i < count; i++)
        TRY(batch_ensure(e, &own->parts[i], sets, coils / count));
    return VOLUTE_OK;
}

volute_status device_maps_send(const device_maps *own, engine *e, int set, const coil_maps *maps)
{
    SCOPED cfloat *enlarged = NULL;
    SCOPED_BY(scoped_batch_free) scoped_batch one = {e, NO_BATCH};
    const cfloat *whole = NULL;
    if (maps->coarse.values && e->shape.nz == 1)
        return e->ops->enlarge(e, own->parts[0], set, &maps->coarse);
    TRY(maps_on_host(maps, e->shape, e->threads, &enlarged, &whole));
    for (const batch *part = own->parts; part < own->parts + own->count;
         part++, whole += voxels_of(e->shape)) {
        if (part->members > 1)
            TRY(batch_ensure(e, &one.images, 1, part->coils));
        e->ops->upload(e, part->members > 1 ? one.images : *part, whole);
        if (part->members > 1)
            e->ops->copy_member(e, *part, set, one.images, 0);
    }
    return VOLUTE_OK;
}

void device_maps_free(device_maps *own, engine *e)
{
    for (int i = 0; i < own->count; i++)
        batch_free(e, &own->parts[i]);
    free(own->parts);
    *own = (device_maps){0};
}
