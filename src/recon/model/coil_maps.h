/* Coil sensitivities, on the host and on a device. */
#ifndef VOLUTE_RECON_MODEL_COIL_MAPS_H
#define VOLUTE_RECON_MODEL_COIL_MAPS_H

#include "backend/convolution.h"
#include "recon/model/problem.h"

/* Returns one coil's map at the pixel that is nearest to a pixel of `grid`. */
cfloat map_near(const coil_maps *maps, size_t coils, const image_grid *grid, size_t coil, const size_t at[3]);

/* Makes *whole the maps on `grid`, as values[coil][z][y][x]. */
volute_status maps_on_grid(const coil_maps *maps, size_t coils, const image_grid *grid, int threads,
                           shared_array *whole);

/* Describes values[z][y][x][coil] on the grid `from`, for a back end to interpolate onto `to`. */
coarse_images coarse_images_of(const cfloat *values, size_t coils, const image_grid *from,
                               const image_grid *to, bool are_maps);

volute_status device_maps_ensure(device_maps *own, engine *e, int sets, int coils);
volute_status device_maps_send(const device_maps *own, engine *e, int set, const problem *p);
void device_maps_free(device_maps *own, engine *e);

#endif
