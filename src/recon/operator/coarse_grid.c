#include "recon/operator/coarse_grid.h"

#include "core/memory.h"

/* Writes the range of fine pixels that coarse pixel i covers, or the nearest one if it lies outside. */
static void covered_range(int i, int coarse, double pitch, int fine, int range[2])
{
    int from_centre = i - coarse / 2, centre = fine / 2;
    for (int side = 0; side < 2; side++)
        range[side] = (int)clamp(rint(centre + pitch * (from_centre + (side ? 0.49 : -0.49))), 0, fine - 1);
}

static volute_status shrink_map(const float *fine, image_shape shape, coarse_grid grid, float **coarse)
{
    if (!fine)
        return VOLUTE_OK;
    TRY(ALLOCATE(*coarse, voxels_of_grid(grid)));
    for (int i = 0; i < (int)voxels_of_grid(grid); i++) {
        int xs[2], ys[2], zs[2];
        double sum = 0, count = 0;
        covered_range(i % grid.nx, grid.nx, grid.pitch, shape.nx, xs);
        covered_range(i / grid.nx % grid.ny, grid.ny, grid.pitch, shape.ny, ys);
        covered_range(i / grid.nx / grid.ny, grid.nz, grid.pitch_z, shape.nz, zs);
        for (int z = zs[0]; z <= zs[1]; z++)
            for (int y = ys[0]; y <= ys[1]; y++)
                for (int x = xs[0]; x <= xs[1]; x++, count++)
                    sum += fine[(size_t)z * pixels_of(shape) + (size_t)(y * shape.nx + x)];
        (*coarse)[i] = (float)(sum / count);
    }
    return VOLUTE_OK;
}

volute_status field_shrink(const field_map *fine, image_shape shape, coarse_grid grid, field_map *coarse)
{
    *coarse = *fine;
    coarse->hertz = coarse->decay = NULL;
    TRY(shrink_map(fine->hertz, shape, grid, &coarse->hertz));
    return shrink_map(fine->decay, shape, grid, &coarse->decay);
}

static size_t fine_pixel(int i, int coarse, double pitch, int fine)
{
    int from_centre = i - coarse / 2, centre = fine / 2;
    return (size_t)clamp(rint(centre + pitch * from_centre), 0, fine - 1);
}

volute_status maps_shrink(coil_maps *maps, size_t coils, image_shape shape, coarse_grid grid, cfloat **own)
{
    SCOPED size_t *columns = NULL;
    maps->coarse.pitch /= grid.pitch;
    maps->coarse.pitch_z /= grid.pitch_z;
    if (!maps->values)
        return VOLUTE_OK;
    TRY(ALLOCATE(*own, coils * voxels_of_grid(grid)));
    TRY(ALLOCATE(columns, (size_t)grid.nx));
    for (int x = 0; x < grid.nx; x++)
        columns[x] = fine_pixel(x, grid.nx, grid.pitch, shape.nx);
    cfloat *to = *own;
    for (size_t c = 0; c < coils; c++) {
        for (int row = 0; row < grid.nz * grid.ny; row++) {
            const cfloat *from =
                maps->values + c * voxels_of(shape) +
                fine_pixel(row / grid.ny, grid.nz, grid.pitch_z, shape.nz) * pixels_of(shape) +
                fine_pixel(row % grid.ny, grid.ny, grid.pitch, shape.ny) * (size_t)shape.nx;
            for (int x = 0; x < grid.nx; x++)
                *to++ = from[columns[x]];
        }
    }
    maps->values = *own;
    return VOLUTE_OK;
}

field_map field_over_ticks(field_map field, uint32_t *ticks, size_t count)
{
    uint32_t low = UINT32_MAX, high = 0;
    for (size_t l = 0; l < count; l++) {
        low = MIN(low, ticks[l]);
        high = MAX(high, ticks[l]);
    }
    for (size_t l = 0; l < count; l++)
        ticks[l] -= low;
    field.first_seconds += low * field.dwell_seconds;
    field.readout = high - low + 1;
    field.version = stamp_new();
    return field;
}
