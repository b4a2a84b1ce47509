/* Coil sensitivities, on the host and on a device. */
#ifndef VOLUTE_RECON_OPERATOR_COIL_MAPS_H
#define VOLUTE_RECON_OPERATOR_COIL_MAPS_H

#include "backend/backend.h"
#include "core/derived.h"

/* Maps come either whole, as values[coil][z][y][x], or on a coarse grid. Both are borrowed. */
typedef struct {
    const cfloat *values;
    coarse_images coarse;
    double gain; /* the typical sum of |map|^2 over the coils */
    stamp version;
} coil_maps;

#define NO_MAPS ((coil_maps){.gain = 1})

static inline bool has_maps(const coil_maps *maps)
{
    return maps->values || maps->coarse.values;
}

/* Returns one coil's map at a voxel, or at the coarse one nearest to it. */
cfloat map_near(const coil_maps *maps, image_shape shape, size_t coil, const size_t at[3]);

/* Points *whole to values[coil][z][y][x]. If those had to be made, they are *own, which the caller frees. */
volute_status maps_on_host(const coil_maps *maps, image_shape shape, int threads, cfloat **own,
                           const cfloat **whole);

/* The coils of a plane are one batch, with a member for each set of maps. Each coil of a volume is a batch of
 * its own, so that none is larger than an image. It starts as zeros, which stands for no maps. */
typedef struct {
    batch *parts;
    int count;
} device_maps;

volute_status device_maps_ensure(device_maps *own, engine *e, int sets, int coils);
volute_status device_maps_send(const device_maps *own, engine *e, int set, const coil_maps *maps);
void device_maps_free(device_maps *own, engine *e);

#endif
