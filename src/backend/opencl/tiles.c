#include "backend/opencl/tiles.h"

#include "core/memory.h"

/* A piece has up to twice the points of the mean tile, within these bounds. */
enum { FEWEST_POINTS = 16, MOST_POINTS = 4096 };

static uint32_t points_that_reach(image_shape shape, const device_trajectory *t, const uint32_t *starts,
                                  int plane, int x, int y)
{
    int columns = 2 * shape.mx / TILE_CELLS, rows = 2 * shape.my / TILE_CELLS;
    int left = x ? x - 1 : columns - 1, above = y ? y - 1 : rows - 1;
    const int homes[] = {x * rows + y, x * rows + above, left * rows + y, left * rows + above};
    uint32_t count = 0;
    for (int tap = 0; tap < taps_along_z(t); tap++) {
        const uint32_t *own =
            starts + (size_t)(plane - tap + (plane < tap ? t->depth : 0)) * tiles_in_a_plane(shape);
        for (size_t i = 0; i < COUNT_OF(homes); i++)
            count += own[homes[i] + 1] - own[homes[i]];
    }
    return count;
}

volute_status tiles_share_out(tile_work *work, image_shape shape, const device_trajectory *t,
                              const uint32_t *starts)
{
    double visits = 4.0 * taps_along_z(t) * (double)t->count,
           tiles = t->depth * (double)tiles_in_a_plane(shape);
    uint32_t tile = 0, largest = 0, most = (uint32_t)clamp(2 * visits / tiles, FEWEST_POINTS, MOST_POINTS);
    work->piece_points = most;
    work->extra_count = 0;
    for (int plane = 0; plane < t->depth; plane++) {
        for (int x = 0; x < 2 * shape.mx / TILE_CELLS; x++) {
            for (int y = 0; y < 2 * shape.my / TILE_CELLS; y++, tile++) {
                uint32_t count = points_that_reach(shape, t, starts, plane, x, y);
                largest = MAX(largest, MIN(count, most));
                for (uint32_t first = most; first < count; first += most) {
                    TRY(grow(&work->extras, &work->capacity, work->extra_count + 1, sizeof *work->extras));
                    work->extras[work->extra_count++] = (extra_piece){tile, first};
                }
            }
        }
    }
    work->imbalance = largest * (tiles + (double)work->extra_count) / visits;
    return VOLUTE_OK;
}

size_t tiles_extras_before(const tile_work *work, size_t tile)
{
    size_t count = 0;
    while (count < work->extra_count && work->extras[count].tile < tile)
        count++;
    return count;
}
