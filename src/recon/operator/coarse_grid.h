/* A grid of larger pixels, which the centre of k-space suffices for. */
#ifndef VOLUTE_RECON_OPERATOR_COARSE_GRID_H
#define VOLUTE_RECON_OPERATOR_COARSE_GRID_H

#include "recon/operator/coil_maps.h"
#include "recon/operator/field.h"

/* Samples are kept out to this many cycles per coarse pixel. */
#define COARSE_REACH 0.475

/* The coarse image has the fine one's centre, and its pixels are `pitch` fine ones wide. */
typedef struct {
    int nx, ny, nz;
    double pitch, pitch_z;
} coarse_grid;

static inline size_t voxels_of_grid(coarse_grid grid)
{
    return (size_t)grid.nx * (size_t)grid.ny * (size_t)grid.nz;
}

/* Copies a field, with its maps averaged over the coarse pixels. The caller frees those, even on failure. */
volute_status field_shrink(const field_map *fine, image_shape shape, coarse_grid grid, field_map *coarse);

/* Turns the maps of an image into those of the coarse grid. Whole ones are taken at the nearest pixel, and
 * are then *own, which the caller frees. */
volute_status maps_shrink(coil_maps *maps, size_t coils, image_shape shape, coarse_grid grid, cfloat **own);

/* The centre takes only a part of each readout, and so far fewer segments than the whole. Returns the field
 * for that part, and counts the ticks from its beginning. */
field_map field_over_ticks(field_map field, uint32_t *ticks, size_t count);

#endif
