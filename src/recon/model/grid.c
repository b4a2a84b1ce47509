#include "recon/model/grid.h"

#include <string.h>

#include "core/memory.h"

size_t grid_nearest(const image_grid *from, const image_grid *to, int axis, double i)
{
    size_t to_middle = to->size[axis] / 2, from_middle = from->size[axis] / 2;
    double place = to->centre[axis] + to->pitch[axis] * (i - (double)to_middle);
    return (size_t)clamp((double)from_middle + (place - from->centre[axis]) / from->pitch[axis] + 0.5, 0,
                         (double)from->size[axis] - 1);
}

volute_status grid_take_nearest(const image_grid *from, const cfloat *values, size_t count,
                                const image_grid *to, cfloat *out)
{
    SCOPED size_t *columns = NULL;
    TRY(ALLOCATE(columns, to->size[0]));
    for (size_t x = 0; x < to->size[0]; x++)
        columns[x] = grid_nearest(from, to, 0, (double)x);
    for (size_t plane = 0; plane < count * to->size[2]; plane++) {
        size_t z =
            plane / to->size[2] * from->size[2] + grid_nearest(from, to, 2, (double)(plane % to->size[2]));
        for (size_t y = 0; y < to->size[1]; y++) {
            const cfloat *row =
                values + (z * from->size[1] + grid_nearest(from, to, 1, (double)y)) * from->size[0];
            for (size_t x = 0; x < to->size[0]; x++)
                *out++ = row[columns[x]];
        }
    }
    return VOLUTE_OK;
}

/* The pixels of one grid, along one axis, that a pixel of another covers. */
typedef struct {
    size_t low, high;
} cover;

static cover cover_of(const image_grid *from, const image_grid *to, int axis, size_t i)
{
    return (cover){grid_nearest(from, to, axis, (double)i - 0.49),
                   grid_nearest(from, to, axis, (double)i + 0.49)};
}

void grid_take_mean(const image_grid *from, const float *values, const image_grid *to, double *out)
{
    enum { RUN = 256 };
    cover xs[RUN];
    for (size_t left = 0; left < to->size[0]; left += RUN) {
        size_t run = MIN(RUN, to->size[0] - left);
        for (size_t i = 0; i < run; i++)
            xs[i] = cover_of(from, to, 0, left + i);
        for (size_t row = 0; row < to->size[1] * to->size[2]; row++) {
            cover ys = cover_of(from, to, 1, row % to->size[1]),
                  zs = cover_of(from, to, 2, row / to->size[1]);
            for (size_t i = 0; i < run; i++) {
                double sum = 0, count = 0;
                for (size_t z = zs.low; z <= zs.high; z++)
                    for (size_t y = ys.low; y <= ys.high; y++)
                        for (size_t x = xs[i].low; x <= xs[i].high; x++, count++)
                            sum += values[(z * from->size[1] + y) * from->size[0] + x];
                out[row * to->size[0] + left + i] = sum / count;
            }
        }
    }
}

/* Beyond the view, both sides of a pixel have the same nearest pixel of the view. */
static bool is_outside(const image_grid *grid, const image_grid *view, int axis, size_t i)
{
    return grid_nearest(view, grid, axis, (double)i - 0.51) ==
               grid_nearest(view, grid, axis, (double)i + 0.51) &&
           view->size[axis] > 1;
}

void grid_clear_outside(cfloat *maps, size_t count, const image_grid *grid, const image_grid *view)
{
    const size_t *size = grid->size;
    size_t first = 0, end = size[0];
    while (first < end && is_outside(grid, view, 0, first))
        first++;
    while (end > first && is_outside(grid, view, 0, end - 1))
        end--;
    for (size_t row = 0; row < count * size[2] * size[1]; row++, maps += size[0]) {
        bool is_clear =
            is_outside(grid, view, 1, row % size[1]) || is_outside(grid, view, 2, row / size[1] % size[2]);
        memset(maps, 0, (is_clear ? end : first) * sizeof *maps);
        memset(maps + end, 0, (size[0] - end) * sizeof *maps);
    }
}
