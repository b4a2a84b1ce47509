/* Where an array of pixels lies. Each map keeps its own grid, and is resampled for whichever problem uses it.
 * So a coarser problem, a larger one and a region all share the maps of the problem that they came from. */
#ifndef VOLUTE_RECON_MODEL_GRID_H
#define VOLUTE_RECON_MODEL_GRID_H

#include "core/derived.h"
#include "core/space.h"

/* Pixel i along an axis lies at centre + pitch (i - size / 2), in pixels of the user's image from its centre.
 */
typedef struct {
    size_t size[3];
    double pitch[3], centre[3];
} image_grid;

static inline image_grid grid_of(const size_t size[3])
{
    return (image_grid){{size[0], size[1], size[2]}, {1, 1, 1}, {0, 0, 0}};
}

static inline bool same_grid(image_grid a, image_grid b)
{
    return STAMP_OF(a) == STAMP_OF(b);
}

/* Returns the pixel of `from` that is nearest to position i of `to`, along one axis. */
size_t grid_nearest(const image_grid *from, const image_grid *to, int axis, double i);

/* Both resample a map, and repeat its border beyond it. The first takes the nearest pixel of each of `count`
 * maps, and the second the mean of the pixels that a larger one covers. */
volute_status grid_take_nearest(const image_grid *from, const cfloat *values, size_t count,
                                const image_grid *to, cfloat *out);
void grid_take_mean(const image_grid *from, const float *values, const image_grid *to, double *out);

/* Clears each of `count` maps on `grid` where it lies beyond the view. */
void grid_clear_outside(cfloat *maps, size_t count, const image_grid *grid, const image_grid *view);

#endif
