#include "recon/model/coil_maps.h"

#include "backend/buffers.h"
#include "core/memory.h"

cfloat map_near(const coil_maps *maps, size_t coils, const image_grid *grid, size_t coil, const size_t at[3])
{
    size_t i = 0;
    for (int axis = 2; axis >= 0; axis--)
        i = i * maps->grid.size[axis] + grid_nearest(&maps->grid, grid, axis, (double)at[axis]);
    return maps->values.values[maps->are_coarse ? i * coils + coil : coil * voxels_in(maps->grid.size) + i];
}

coarse_images coarse_images_of(const cfloat *values, size_t coils, const image_grid *from,
                               const image_grid *to, bool are_maps)
{
    coarse_images images = {values,
                            (int)from->size[0],
                            (int)from->size[1],
                            (int)from->size[2],
                            (int)coils,
                            from->pitch[0] / to->pitch[0],
                            from->pitch[2] / to->pitch[2],
                            {0},
                            are_maps};
    for (int axis = 0; axis < 3; axis++)
        images.offset[axis] = (to->centre[axis] - from->centre[axis]) / from->pitch[axis];
    return images;
}

volute_status maps_on_grid(const coil_maps *maps, size_t coils, const image_grid *grid, int threads,
                           shared_array *whole)
{
    if (!maps->are_coarse && same_grid(maps->grid, *grid)) {
        shared_assign(whole, maps->values);
        return VOLUTE_OK;
    }
    TRY(shared_create(whole, coils * voxels_in(grid->size), sizeof(cfloat)));
    if (!maps->are_coarse)
        return grid_take_nearest(&maps->grid, maps->values.values, coils, grid, whole->values);
    coarse_images coarse = coarse_images_of(maps->values.values, coils, &maps->grid, grid, true);
    for (int z = 0; z < (int)grid->size[2]; z++)
        TRY(enlarge_plane(&coarse, shape_for(grid->size), z, threads, whole->values));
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

volute_status device_maps_send(const device_maps *own, engine *e, int set, const problem *p)
{
    SCOPED_ARRAY(enlarged);
    SCOPED_BY(scoped_batch_free) scoped_batch one = {e, NO_BATCH};
    if (p->maps.are_coarse && e->shape.nz == 1) {
        coarse_images coarse =
            coarse_images_of(p->maps.values.values, p->coils, &p->maps.grid, &p->grid, true);
        return e->ops->enlarge(e, own->parts[0], set, &coarse);
    }
    TRY(maps_on_grid(&p->maps, p->coils, &p->grid, e->threads, &enlarged));
    const cfloat *whole = enlarged.values;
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
