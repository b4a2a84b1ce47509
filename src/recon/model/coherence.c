#include "recon/model/coherence.h"

#include <string.h>

#include "backend/buffers.h"
#include "core/maths/fft.h"
#include "core/memory.h"

/* Across the lags, the maps are read at this many points along an axis. */
enum { LAGS = WINDOW_LAGS, CELLS = LAGS * LAGS, FEW_POINTS = 6 };

static void transform(const fft_line *line, cfloat *square, cfloat *spare)
{
    for (int axis = 0; axis < 2; axis++) {
        for (size_t row = 0; row < LAGS; row++)
            fft_line_run(line, square + row * LAGS, spare + row * LAGS);
        for (size_t i = 0; i < CELLS; i++)
            square[i] = spare[i % LAGS * LAGS + i / LAGS];
    }
}

/* Returns point i of `points`, which are spread evenly over n pixels. */
static size_t spread_out(size_t i, size_t points, int n)
{
    return (2 * i + 1) * (size_t)n / (2 * points);
}

static volute_status measure_in_plane(lag_window *w, const coil_maps *maps, size_t coils,
                                      const image_grid *grid)
{
    image_shape shape = shape_for(grid->size);
    size_t columns = (size_t)MIN(shape.nx, WINDOW_POINTS), rows = (size_t)MIN(shape.ny, WINDOW_POINTS),
           planes = (size_t)MIN(shape.nz, FEW_POINTS);
    const fft_line *line = NULL;
    SCOPED cfloat *square = NULL;
    TRY(fft_line_get(&line, LAGS, FFT_FORWARD));
    TRY(ALLOCATE(square, 3 * (size_t)CELLS));
    cfloat *spare = square + CELLS, *power = spare + CELLS;
    for (size_t layer = 0; layer < coils * planes; layer++) {
        memset(square, 0, CELLS * sizeof *square);
        for (size_t y = 0; y < rows; y++)
            for (size_t x = 0; x < columns; x++)
                square[y * LAGS + x] =
                    map_near(maps, coils, grid, layer / planes,
                             (size_t[]){spread_out(x, columns, shape.nx), spread_out(y, rows, shape.ny),
                                        spread_out(layer % planes, planes, shape.nz)});
        transform(line, square, spare);
        for (size_t i = 0; i < CELLS; i++)
            power[i].re += (float)cpower(square[i]);
    }
    /* A second forward transform gives the conjugate of the autocorrelation, which is what G meets. */
    transform(line, power, spare);
    if (!(power[0].re > 0)) /* the maps are zero at all those points */
        return VOLUTE_OK;
    w->points_per_pixel[0] = (float)columns / (float)shape.nx;
    w->points_per_pixel[1] = (float)rows / (float)shape.ny;
    for (size_t i = 0; i < CELLS; i++)
        w->at[i / LAGS][i % LAGS] = cscale(power[i], 1 / (double)power[0].re);
    return VOLUTE_OK;
}

static void measure_along_z(cfloat *window, const coil_maps *maps, size_t coils, const image_grid *grid)
{
    image_shape shape = shape_for(grid->size);
    size_t nz = (size_t)shape.nz;
    cfloat column[MAX_DEPTH], sums[MAX_DEPTH] = {{0, 0}};
    for (size_t i = 0; i < coils * FEW_POINTS * FEW_POINTS; i++) {
        size_t at[] = {spread_out(i % FEW_POINTS, FEW_POINTS, shape.nx),
                       spread_out(i / FEW_POINTS % FEW_POINTS, FEW_POINTS, shape.ny), 0};
        for (; at[2] < nz; at[2]++)
            column[at[2]] = map_near(maps, coils, grid, i / FEW_POINTS / FEW_POINTS, at);
        for (size_t z = 0; z < nz; z++)
            for (size_t lag = 0; z + lag < nz; lag++)
                sums[lag] = cadd(sums[lag], cmul(cconj(column[z + lag]), column[z]));
    }
    for (size_t lag = 0; lag < nz && sums[0].re > 0; lag++)
        window[lag] = cscale(sums[lag], 1 / (double)sums[0].re);
}

volute_status coherence_measure(coherence *c, const coil_maps *maps, size_t coils, const image_grid *grid)
{
    image_shape shape = shape_for(grid->size);
    c->in_plane = (lag_window){.at[0][0] = {1, 0},
                               .points_per_pixel = {1 / (float)shape.nx, 1 / (float)shape.ny},
                               .version = stamp_new()};
    for (int lag = 0; lag < shape.nz; lag++)
        c->along_z[lag] = (cfloat){1 - (float)lag / (float)shape.nz, 0};
    if (!maps->values.memory)
        return VOLUTE_OK;
    if (shape.nz > 1)
        measure_along_z(c->along_z, maps, coils, grid);
    return measure_in_plane(&c->in_plane, maps, coils, grid);
}
