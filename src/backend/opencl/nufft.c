/* The non-uniform FFT. The host sorts the samples by cell once; the rest runs on the device. */
#include "backend/opencl/opencl.h"

_Static_assert(sizeof(grid_point) == 16, "kernels/nufft.cl repeats this struct");

/* At worst they all fall into one cell, and one work-item takes them in new_direction. */
enum { POINTS_PER_LAUNCH = 1 << 18 };

static volute_status store_constants(opencl_engine *e)
{
    image_shape s = e->base.shape;
    size_t count = (size_t)s.nx + (size_t)s.ny;
    SCOPED float *correction = NULL;
    TRY(ALLOCATE(correction, count));
    nufft_correction(correction, s.nx, 2 * s.mx);
    nufft_correction(correction + s.nx, s.ny, 2 * s.my);
    queue_store(e, &e->correction, correction, count * sizeof *correction);
    queue_store(e, &e->polynomials, nufft_taps(), sizeof(tap_polynomials));
    return queue_status(e);
}

static volute_status ensure_points(opencl_engine *e, opencl_trajectory *t)
{
    if (t->has_points)
        return VOLUTE_OK;
    if (!e->polynomials.memory)
        TRY(store_constants(e));
    SCOPED_BY(nufft_layout_free) nufft_layout layout = {0};
    TRY(nufft_layout_build(&layout, e->base.shape, t->base.k, t->base.count, SORT_BY_COLUMN_THEN_ROW));
    queue_store(e, &t->points, layout.points, t->base.count * sizeof *layout.points);
    queue_store(e, &t->starts, layout.starts, (bins_of(e->base.shape, 2) + 1) * sizeof *layout.starts);
    queue_reserve(e, &t->taps, t->base.count * 2 * sizeof(cl_float8));
    LAUNCH(e, evaluate_taps, linear(e, t->base.count, 1), MEM(t->points), MEM(e->polynomials), MEM(t->taps),
           INT(t->base.count));
    t->has_points = true;
    return queue_status(e);
}

/* From e->samples to e->columns. */
static void spread(opencl_engine *e, const opencl_trajectory *t, int layers)
{
    int px = 2 * e->base.shape.mx, py = 2 * e->base.shape.my;
    for (size_t low = 0; low < t->base.count; low += POINTS_PER_LAUNCH)
        LAUNCH(e, spread, tiled(e, py, px, layers), MEM(e->columns), MEM(t->points), MEM(t->starts),
               MEM(t->taps), MEM(e->samples), INT(t->base.count), INT(px), INT(py), INT(low),
               INT(low + POINTS_PER_LAUNCH));
}

/* From e->columns to the host. */
static volute_status interpolate(opencl_engine *e, const opencl_trajectory *t, int layers, cfloat *samples)
{
    size_t bytes = (size_t)layers * t->base.count * sizeof *samples;
    queue_reserve(e, &e->samples, bytes);
    LAUNCH(e, interpolate, linear(e, t->base.count, layers), MEM(e->columns), MEM(t->points), MEM(t->taps),
           MEM(e->samples), INT(t->base.count), INT(2 * e->base.shape.mx), INT(2 * e->base.shape.my));
    return queue_read(e, e->samples.memory, 0, samples, bytes);
}

volute_status opencl_adjoint(engine *base, device_trajectory *path, bool exact, const cfloat *samples,
                             batch image, int plane)
{
    opencl_engine *e = opencl_of(base);
    opencl_trajectory *t = (opencl_trajectory *)path;
    image_shape s = base->shape;
    if (!exact)
        TRY(ensure_points(e, t));
    opencl_prepare_layers(e, image.coils);
    for (int first = 0; first < image.coils; first += e->chunk) {
        int layers = MIN(e->chunk, image.coils - first);
        queue_store(e, &e->samples, samples + (size_t)first * t->base.count,
                    (size_t)layers * t->base.count * sizeof *samples);
        if (exact) {
            opencl_exact_adjoint(e, t, image, plane * image.coils + first, layers);
            continue;
        }
        spread(e, t, layers);
        opencl_spectrum_to_rows(e, e->rows.memory, 2, layers, s.ny / 2);
        LAUNCH(e, crop_and_correct, tiled(e, s.nx, s.ny, layers), MEM(e->rows), MEM(image),
               MEM(e->correction), INT(plane * image.coils + first), INT(s.nx), INT(s.ny), INT(2 * s.mx));
    }
    return queue_status(e);
}

volute_status opencl_forward(engine *base, device_trajectory *path, batch image, int plane, cfloat *samples)
{
    opencl_engine *e = opencl_of(base);
    opencl_trajectory *t = (opencl_trajectory *)path;
    image_shape s = base->shape;
    TRY(ensure_points(e, t));
    opencl_prepare_layers(e, image.coils);
    for (int first = 0; first < image.coils; first += e->chunk) {
        int layers = MIN(e->chunk, image.coils - first);
        LAUNCH(e, correct_and_pad, tiled(e, 2 * s.mx, s.ny, layers), MEM(e->rows), MEM(image),
               MEM(e->correction), INT(plane * image.coils + first), INT(s.nx), INT(s.ny), INT(2 * s.mx));
        opencl_rows_to_spectrum(e, e->rows.memory, 2, layers, s.ny / 2);
        TRY(interpolate(e, t, layers, samples + (size_t)first * t->base.count));
    }
    return VOLUTE_OK;
}

volute_status opencl_sum_neighbours(engine *base, device_trajectory *path, cfloat *values)
{
    opencl_engine *e = opencl_of(base);
    opencl_trajectory *t = (opencl_trajectory *)path;
    TRY(ensure_points(e, t));
    opencl_prepare_layers(e, 1);
    queue_store(e, &e->samples, values, t->base.count * sizeof *values);
    spread(e, t, 1);
    return interpolate(e, t, 1, values);
}
