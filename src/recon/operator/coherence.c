#include "recon/operator/coherence.h"

#include <string.h>

#include "core/fft.h"
#include "core/memory.h"

enum { LAGS = COHERENCE_LAGS, CELLS = LAGS * LAGS };

static void transform(const fft_line *line, cfloat *square, cfloat *spare)
{
    for (int axis = 0; axis < 2; axis++) {
        for (size_t row = 0; row < LAGS; row++)
            fft_line_run(line, square + row * LAGS, spare + row * LAGS);
        for (size_t i = 0; i < CELLS; i++)
            square[i] = spare[i % LAGS * LAGS + i / LAGS];
    }
}

volute_status coherence_measure(coherence *c, image_shape shape, const cfloat *maps, size_t coils)
{
    size_t nx = (size_t)shape.nx, ny = (size_t)shape.ny;
    size_t columns = MIN(nx, COHERENCE_POINTS), rows = MIN(ny, COHERENCE_POINTS);
    *c = (coherence){.at[0][0] = {1, 0}, .points_per_pixel = {1 / (float)nx, 1 / (float)ny}}; /* a triangle */
    if (!maps)
        return VOLUTE_OK;
    const fft_line *line = NULL;
    SCOPED cfloat *square = NULL;
    TRY(fft_line_get(&line, LAGS, FFT_FORWARD));
    TRY(ALLOCATE(square, 3 * (size_t)CELLS));
    cfloat *spare = square + CELLS, *power = spare + CELLS;
    for (const cfloat *map = maps; map < maps + coils * nx * ny; map += nx * ny) {
        memset(square, 0, CELLS * sizeof *square);
        for (size_t y = 0; y < rows; y++)
            for (size_t x = 0; x < columns; x++)
                square[y * LAGS + x] =
                    map[(2 * y + 1) * ny / (2 * rows) * nx + (2 * x + 1) * nx / (2 * columns)];
        transform(line, square, spare);
        for (size_t i = 0; i < CELLS; i++)
            power[i].re += (float)cpower(square[i]);
    }
    /* A second forward transform gives the conjugate of the autocorrelation, which is what G meets. */
    transform(line, power, spare);
    if (!(power[0].re > 0)) /* the maps are zero at all those points */
        return VOLUTE_OK;
    c->points_per_pixel[0] = (float)columns / (float)nx;
    c->points_per_pixel[1] = (float)rows / (float)ny;
    for (size_t i = 0; i < CELLS; i++)
        c->at[i / LAGS][i % LAGS] = cscale(power[i], 1 / (double)power[0].re);
    return VOLUTE_OK;
}

static cfloat blend(cfloat a, cfloat b, float share)
{
    return (cfloat){a.re + share * (b.re - a.re), a.im + share * (b.im - a.im)};
}

/* Linear interpolation keeps the circulant's eigenvalues from turning negative. */
void coherence_row(const coherence *c, int nx, int v, cfloat *window)
{
    cfloat row[LAGS + 1];
    float y = (float)v * c->points_per_pixel[1];
    int above = (int)y;
    for (int i = 0; i <= LAGS; i++) {
        int x = (i + COHERENCE_POINTS) % LAGS;
        row[i] = blend(c->at[above][x], c->at[above + 1][x], y - (float)above);
    }
    for (int u = 1 - nx; u < nx; u++) {
        float x = (float)u * c->points_per_pixel[0] + COHERENCE_POINTS;
        int left = (int)x;
        *window++ = blend(row[left], row[left + 1], x - (float)left);
    }
}
