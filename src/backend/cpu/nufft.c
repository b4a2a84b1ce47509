/* The non-uniform FFT. Each thread owns bands of the grid's rows, so spreading needs no atomics and gives the
 * same sums for any thread count. Only the columns that the image keeps are transformed. */
#include <string.h>

#include "backend/cpu/cpu.h"

enum { GRID_BAND = 32, POINT_CHUNK = 2048, ROWS_AHEAD = 16 };

/* One plane of the grid, and the points of all planes. */
typedef struct {
    const nufft_layout *all;
    int plane, depth, taps;
} plane_points;

static volute_status ensure_points(const engine *e, device_trajectory *t, plane_points *points)
{
    nufft_layout *own = &((cpu_trajectory *)t)->points;
    *points = (plane_points){own, 0, t->depth, taps_along_z(t)};
    return own->starts ? VOLUTE_OK : nufft_layout_build(own, e->shape, t, SORT_BY_ROW);
}

/* Returns the points that reach the plane by that tap along z, and whose first row is in [first, end). */
static point_run run_of(const plane_points *points, int tap, int rows, int first, int end)
{
    const nufft_layout *all = points->all;
    const uint32_t *starts =
        all->starts + (size_t)((points->plane - tap + points->depth) % points->depth) * (size_t)rows;
    return (point_run){all->points + starts[first], all->uz ? all->uz + starts[first] : NULL, tap,
                       starts[end] - starts[first]};
}

static cfloat *grid_row(const cpu_engine *cpu, int y)
{
    return cpu->grid + (size_t)y * cpu->grid_pitch;
}

/* Where pixel i of n lies in an FFT of `cells` points. */
static size_t bin_of(int i, int n, int cells)
{
    return (size_t)(i < n / 2 ? i - n / 2 + cells : i - n / 2);
}

static grid_band band_from(const cpu_engine *cpu, int first, int height)
{
    int rows = 2 * cpu->base.shape.my;
    return (grid_band){cpu->grid, cpu->grid_pitch, rows, first, MIN(first + height, rows)};
}

static void spread_rows(const cpu_engine *cpu, const plane_points *points, const grid_band *grid, int first,
                        int end, const cfloat *samples)
{
    for (int tap = 0; tap < points->taps && first < end; tap++)
        cpu->simd->spread(grid, run_of(points, tap, grid->rows, first, end), samples);
}

static void spread_band(const cpu_engine *cpu, const plane_points *points, const grid_band *grid,
                        const cfloat *samples)
{
    memset(grid_row(cpu, grid->first), 0, (size_t)(grid->end - grid->first) * grid->pitch * sizeof(cfloat));
    int reach = grid->first - (TAPS - 1);
    spread_rows(cpu, points, grid, MAX(reach, 0), grid->end, samples);
    spread_rows(cpu, points, grid, MAX(reach + grid->rows, grid->end), grid->rows, samples);
    for (int y = grid->first; y < grid->end; y++) {
        cfloat *row = grid_row(cpu, y);
        for (int x = 0; x < TAPS - 1; x++)
            row[x] = cadd(row[x], row[2 * cpu->base.shape.mx + x]);
    }
}

/* Leaves the nx kept columns at the start of the row. */
static void adjoint_row(const cpu_engine *cpu, cfloat *row)
{
    size_t nx = (size_t)cpu->layout.nx, half = nx / 2;
    cfloat *line = (cfloat *)thread_scratch(cpu);
    fft_line_run(cpu->lines[0][1], row, line);
    memcpy(row, line + 2 * (size_t)cpu->base.shape.mx - half, half * sizeof *row);
    memcpy(row + half, line, (nx - half) * sizeof *row);
}

static void adjoint_columns(const cpu_engine *cpu, int first, batch image, int coil)
{
    const planar *layout = &cpu->layout;
    int rows = 2 * cpu->base.shape.my;
    size_t pitch = fft_pitch((size_t)rows), count = (size_t)MIN(FFT_BATCH, layout->nx - first);
    cfloat *in = (cfloat *)thread_scratch(cpu), *out = in + FFT_BATCH * pitch;
    for (int y = 0; y < rows; y++) {
        __builtin_prefetch(grid_row(cpu, MIN(y + ROWS_AHEAD, rows - 1)) + first);
        for (size_t i = 0; i < FFT_BATCH; i++)
            in[i * pitch + (size_t)y] = grid_row(cpu, y)[(size_t)first + i];
    }
    for (size_t i = 0; i < count; i++)
        fft_line_run(cpu->lines[1][1], in + i * pitch, out + i * pitch);
    for (int y = 0; y < layout->ny; y++) {
        float *re = row_of(layout, image, coil, y) + first, *im = re + layout->width;
        const cfloat *bins = out + bin_of(y, layout->ny, rows);
        float *ahead = row_of(layout, image, coil, MIN(y + ROWS_AHEAD, layout->ny - 1)) + first;
        __builtin_prefetch(ahead, 1);
        __builtin_prefetch(ahead + layout->width, 1);
        for (size_t i = 0; i < count; i++) {
            float correction = cpu->correction[0][(size_t)first + i] * cpu->correction[1][y];
            re[i] = bins[i * pitch].re * correction;
            im[i] = bins[i * pitch].im * correction;
        }
    }
}

volute_status cpu_adjoint(engine *e, device_trajectory *t, bool exact, const cfloat *samples, batch images,
                          int member)
{
    cpu_engine *cpu = cpu_of(e);
    plane_points points;
    if (exact)
        return cpu_exact_adjoint(cpu, t, samples, images, member);
    TRY(ensure_points(e, t, &points));
    batch image = plane_of(cpu, images, member * t->depth);
#pragma omp parallel num_threads(e->threads) firstprivate(points)
    for (int layer = 0; layer < t->depth * image.coils; layer++) {
        points.plane = layer / image.coils;
#pragma omp for schedule(dynamic)
        for (int first = 0; first < 2 * e->shape.my; first += GRID_BAND) {
            grid_band grid = band_from(cpu, first, GRID_BAND);
            spread_band(cpu, &points, &grid, samples + (size_t)(layer % image.coils) * t->count);
            for (int y = grid.first; y < grid.end; y++)
                adjoint_row(cpu, grid_row(cpu, y));
        }
#pragma omp for schedule(static)
        for (int x = 0; x < e->shape.nx; x += FFT_BATCH)
            adjoint_columns(cpu, x, image, layer);
    }
    return VOLUTE_OK;
}

static void forward_columns(const cpu_engine *cpu, int first, batch image, int coil)
{
    const planar *layout = &cpu->layout;
    int rows = 2 * cpu->base.shape.my;
    size_t pitch = fft_pitch((size_t)rows), count = (size_t)MIN(FFT_BATCH, layout->nx - first);
    cfloat *in = (cfloat *)thread_scratch(cpu), *out = in + FFT_BATCH * pitch;
    memset(in, 0, FFT_BATCH * pitch * sizeof *in);
    for (int y = 0; y < layout->ny; y++) {
        const float *re = row_of(layout, image, coil, y) + first, *im = re + layout->width;
        for (size_t i = 0; i < count; i++)
            in[i * pitch + bin_of(y, layout->ny, rows)] =
                cscale((cfloat){re[i], im[i]}, cpu->correction[0][(size_t)first + i] * cpu->correction[1][y]);
    }
    for (size_t i = 0; i < count; i++)
        fft_line_run(cpu->lines[1][0], in + i * pitch, out + i * pitch);
    for (int y = 0; y < rows; y++)
        for (size_t i = 0; i < count; i++)
            grid_row(cpu, y)[(size_t)first + i] = out[i * pitch + (size_t)y];
}

static void repeat_row_start(const cpu_engine *cpu, cfloat *row)
{
    memcpy(row + 2 * (size_t)cpu->base.shape.mx, row, TAP_LANES * sizeof *row);
}

static void forward_row(const cpu_engine *cpu, cfloat *row)
{
    size_t nx = (size_t)cpu->layout.nx, half = nx / 2, cells = 2 * (size_t)cpu->base.shape.mx;
    cfloat *line = (cfloat *)thread_scratch(cpu);
    memcpy(line, row + half, (nx - half) * sizeof *row);
    memset(line + nx - half, 0, (cells - nx) * sizeof *row);
    memcpy(line + cells - half, row, half * sizeof *row);
    fft_line_run(cpu->lines[0][0], line, row);
    repeat_row_start(cpu, row);
}

/* Called by every thread of a team. */
static void interpolate_all(const cpu_engine *cpu, const plane_points *points, cfloat *samples)
{
    grid_band grid = band_from(cpu, 0, 2 * cpu->base.shape.my);
    for (int tap = 0; tap < points->taps; tap++) {
        point_run run = run_of(points, tap, grid.rows, 0, grid.rows);
#pragma omp for schedule(static) nowait
        for (size_t first = 0; first < run.count; first += POINT_CHUNK)
            cpu->simd->interpolate(&grid,
                                   (point_run){run.points + first, run.uz ? run.uz + first : NULL, tap,
                                               MIN(POINT_CHUNK, run.count - first)},
                                   samples);
    }
#pragma omp barrier
}

volute_status cpu_forward(engine *e, device_trajectory *t, batch images, int member, cfloat *samples)
{
    cpu_engine *cpu = cpu_of(e);
    batch image = plane_of(cpu, images, member * t->depth);
    plane_points points;
    TRY(ensure_points(e, t, &points));
    if (points.taps > 1)
        memset(samples, 0, (size_t)image.coils * t->count * sizeof *samples);
#pragma omp parallel num_threads(e->threads) firstprivate(points)
    for (int layer = 0; layer < t->depth * image.coils; layer++) {
        points.plane = layer / image.coils;
#pragma omp for schedule(static)
        for (int x = 0; x < e->shape.nx; x += FFT_BATCH)
            forward_columns(cpu, x, image, layer);
#pragma omp for schedule(static)
        for (int y = 0; y < 2 * e->shape.my; y++)
            forward_row(cpu, grid_row(cpu, y));
        interpolate_all(cpu, &points, samples + (size_t)(layer % image.coils) * t->count);
    }
    return VOLUTE_OK;
}

volute_status cpu_sum_neighbours(engine *e, device_trajectory *t, cfloat *values)
{
    cpu_engine *cpu = cpu_of(e);
    plane_points points;
    SCOPED cfloat *copy = NULL;
    TRY(ensure_points(e, t, &points));
    if (points.taps > 1) {
        TRY(replace_copy(&copy, values, t->count, sizeof *values));
        memset(values, 0, t->count * sizeof *values);
    }
#pragma omp parallel num_threads(e->threads) firstprivate(points)
    for (; points.plane < t->depth; points.plane++) {
#pragma omp for schedule(dynamic)
        for (int first = 0; first < 2 * e->shape.my; first += GRID_BAND) {
            grid_band grid = band_from(cpu, first, GRID_BAND);
            spread_band(cpu, &points, &grid, copy ? copy : values);
            for (int y = grid.first; y < grid.end; y++)
                repeat_row_start(cpu, grid_row(cpu, y));
        }
        interpolate_all(cpu, &points, values);
    }
    return VOLUTE_OK;
}
