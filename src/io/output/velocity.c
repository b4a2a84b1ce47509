#include "io/output/velocity.h"

#include <volute/volute.h>

#include "core/memory.h"

image_series velocity_series(const size_t size[3], size_t frames, placement place, picture_style style,
                             double venc)
{
    picture_style own = {
        .view = VIEW_REAL, .has_window = true, .is_diverging = true, .window = {-venc, venc}};
    for (int side = 0; style.has_window && side < 2; side++)
        own.window[side] = style.window[side];
    return (image_series){.nx = size[0],
                          .ny = size[1],
                          .nz = size[2],
                          .planes = 1,
                          .frames = frames,
                          .style = own,
                          .place = place,
                          .is_real = true,
                          .name = "velocity"};
}

volute_status velocity_map(size_t pixels, const cfloat *reference, const cfloat *encoded, double venc,
                           double threshold, cfloat *map)
{
    SCOPED float *velocity = NULL;
    TRY(ALLOCATE(velocity, pixels));
    TRY(volute_velocity(pixels, reference, encoded, venc, threshold, velocity));
    for (size_t i = 0; i < pixels; i++)
        map[i] = (cfloat){velocity[i], 0};
    return VOLUTE_OK;
}
