/* How spreading is shared out. The points that reach a tile of the grid are those whose first tap lies in it
 * or in the tiles just before it. They are cut into pieces, so that a crowded tile takes no work-item longer
 * than others do. kernels/nufft.cl goes through them in the same order. */
#ifndef VOLUTE_BACKEND_OPENCL_TILES_H
#define VOLUTE_BACKEND_OPENCL_TILES_H

#include "backend/nufft_layout.h"

/* This is a piece other than a tile's first. */
typedef struct {
    uint32_t tile; /* counted through all planes */
    uint32_t first_point;
} extra_piece;

/* It starts as zeros. */
typedef struct {
    uint32_t piece_points;
    extra_piece *extras; /* in the order of their tiles */
    size_t extra_count, capacity;
    double imbalance; /* the points of the largest piece over those of the mean one */
} tile_work;

static inline size_t tiles_in_a_plane(image_shape shape)
{
    return bins_of(shape, 2) / TILE_CELLS / TILE_CELLS;
}

/* `starts` are those of SORT_BY_TILE. */
volute_status tiles_share_out(tile_work *work, image_shape shape, const device_trajectory *t,
                              const uint32_t *starts);

/* Returns how many of the extra pieces come before that tile. */
size_t tiles_extras_before(const tile_work *work, size_t tile);

#endif
