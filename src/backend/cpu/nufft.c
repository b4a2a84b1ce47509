/* The non-uniform FFT. Each thread owns bands of the grid's rows, so spreading needs no atomics and gives the
 * same sums for any thread count. simd/grid.c does the FFT. */
#include <string.h>

#include "backend/cpu/cpu.h"

enum { POINT_CHUNK = 2048 };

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

static cfloat *row_in(const grid_band *grid, int y)
{
    return grid->cells + (size_t)(y - grid->first) * grid->pitch;
}

static volute_status ensure_grid(cpu_engine *cpu)
{
    return cpu->grid ? VOLUTE_OK : ALLOCATE(cpu->grid, cpu->grid_pitch * 2 * (size_t)cpu->base.shape.my);
}

static grid_band band_in(const cpu_engine *cpu, cfloat *cells, int first, int height)
{
    int rows = 2 * cpu->base.shape.my;
    return (grid_band){cells, cpu->grid_pitch, rows, first, MIN(first + height, rows)};
}

static grid_band band_from(const cpu_engine *cpu, int first, int height)
{
    return band_in(cpu, cpu->grid + (size_t)first * cpu->grid_pitch, first, height);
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
    memset(grid->cells, 0, (size_t)(grid->end - grid->first) * grid->pitch * sizeof(cfloat));
    int reach = grid->first - (TAPS - 1);
    spread_rows(cpu, points, grid, MAX(reach, 0), grid->end, samples);
    spread_rows(cpu, points, grid, MAX(reach + grid->rows, grid->end), grid->rows, samples);
    for (int y = grid->first; y < grid->end; y++) {
        cfloat *row = row_in(grid, y);
        for (int x = 0; x < TAPS - 1; x++)
            row[x] = cadd(row[x], row[2 * cpu->base.shape.mx + x]);
    }
}

static grid_job job_for(const cpu_engine *cpu, batch image, int layer)
{
    return (grid_job){&cpu->layout,
                      cpu->along,
                      cpu->centring,
                      cpu->correction,
                      &cpu->strips->re,
                      cpu_strip_pitch(cpu),
                      row_of(&cpu->layout, image, layer, 0)};
}

/* Called by every thread of a team. Threads take whole cache lines. */
static void pass_over_columns(const cpu_engine *cpu, const grid_job *job,
                              void (*columns)(const grid_job *job, int x))
{
#pragma omp for schedule(static)
    for (int first = 0; first < cpu->layout.nx; first += WIDEST)
        for (int x = first; x < MIN(first + WIDEST, cpu->layout.nx); x += cpu->simd->lanes)
            columns(job, x);
}

volute_status cpu_adjoint(engine *e, device_trajectory *t, bool exact, sample_rows rows, batch images,
                          int member)
{
    cpu_engine *cpu = cpu_of(e);
    const cfloat *samples = first_sample(rows, t->count);
    plane_points points;
    if (exact)
        return cpu_exact_adjoint(cpu, t, samples, images, member);
    TRY(ensure_points(e, t, &points));
    batch image = plane_of(cpu, images, member * t->depth);
#pragma omp parallel num_threads(usable_threads(e->threads)) firstprivate(points)
    for (int layer = 0; layer < t->depth * image.coils; layer++) {
        points.plane = layer / image.coils;
        grid_job job = job_for(cpu, image, layer);
#pragma omp for schedule(dynamic)
        for (int first = 0; first < 2 * e->shape.my; first += GRID_BAND) {
            grid_band grid =
                band_in(cpu, (cfloat *)(thread_scratch(cpu) + cpu->line_floats), first, GRID_BAND);
            spread_band(cpu, &points, &grid, samples + (size_t)(layer % image.coils) * t->count);
            for (int y = grid.first; y < grid.end; y += cpu->simd->lanes)
                cpu->simd->grid_to_strips(&job, &grid, y, thread_scratch(cpu));
        }
        pass_over_columns(cpu, &job, cpu->simd->strips_to_image);
    }
    return VOLUTE_OK;
}

static void repeat_row_starts(const cpu_engine *cpu, const grid_band *grid)
{
    for (int y = grid->first; y < grid->end; y++)
        memcpy(row_in(grid, y) + 2 * (size_t)cpu->base.shape.mx, row_in(grid, y), TAP_LANES * sizeof(cfloat));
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

volute_status cpu_forward(engine *e, device_trajectory *t, batch images, int member, sample_rows rows)
{
    cpu_engine *cpu = cpu_of(e);
    cfloat *samples = first_sample(rows, t->count);
    batch image = plane_of(cpu, images, member * t->depth);
    plane_points points;
    TRY(ensure_points(e, t, &points));
    TRY(ensure_grid(cpu));
    if (points.taps > 1)
        memset(samples, 0, (size_t)image.coils * t->count * sizeof *samples);
#pragma omp parallel num_threads(usable_threads(e->threads)) firstprivate(points)
    for (int layer = 0; layer < t->depth * image.coils; layer++) {
        points.plane = layer / image.coils;
        grid_job job = job_for(cpu, image, layer);
        pass_over_columns(cpu, &job, cpu->simd->image_to_strips);
#pragma omp for schedule(static)
        for (int y = 0; y < 2 * e->shape.my; y += cpu->simd->lanes) {
            grid_band grid = band_from(cpu, y, cpu->simd->lanes);
            cpu->simd->strips_to_grid(&job, &grid, y, thread_scratch(cpu));
            repeat_row_starts(cpu, &grid);
        }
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
    TRY(ensure_grid(cpu));
    if (points.taps > 1) {
        TRY(replace_copy(&copy, values, t->count, sizeof *values));
        memset(values, 0, t->count * sizeof *values);
    }
#pragma omp parallel num_threads(usable_threads(e->threads)) firstprivate(points)
    for (; points.plane < t->depth; points.plane++) {
#pragma omp for schedule(dynamic)
        for (int first = 0; first < 2 * e->shape.my; first += GRID_BAND) {
            grid_band grid = band_from(cpu, first, GRID_BAND);
            spread_band(cpu, &points, &grid, copy ? copy : values);
            repeat_row_starts(cpu, &grid);
        }
        interpolate_all(cpu, &points, values);
    }
    return VOLUTE_OK;
}

static inline void weigh_run(cfloat *out, const cfloat *in, const cfloat *factors, size_t step, size_t count,
                             float sign, bool adds)
{
#pragma omp simd
    for (size_t l = 0; l < count; l++)
        out[l] = cadd(cmul(in[l], (cfloat){factors[l * step].re, sign * factors[l * step].im}),
                      adds ? out[l] : (cfloat){0, 0});
}

void cpu_weigh_samples(engine *e, const sample_pass *pass)
{
    size_t count = pass->count, period = pass->period;
    const cfloat *factors = first_sample(pass->factors, period);
    float sign = pass->flags & MODULATE_CONJUGATE ? -1 : 1;
    bool adds = pass->flags & MODULATE_ADD;
    /* A run has either all the factors, or one throughout. */
    size_t run = pass->stride > 1 ? pass->stride : period;
#pragma omp parallel for num_threads(usable_threads(e->threads)) if (count > POINT_CHUNK)
    for (size_t first = 0; first < (size_t)pass->rows * count; first += run) {
        const cfloat *in = first_sample(pass->in, count) + first;
        cfloat *out = first_sample(pass->out, count) + first;
        if (pass->stride > 1)
            weigh_run(out, in, factors + first / run % period, 0, run, sign, adds);
        else
            weigh_run(out, in, factors, 1, run, sign, adds);
    }
}
