/* The padded convolution: clFFT along rows, a transpose, clFFT along columns, and back. Layers go through it
 * together.
 */
#include "backend/opencl/opencl.h"

static void prepare_chunk(opencl_engine *e, int layers)
{
    image_shape s = e->base.shape;
    for (int padding = 1; padding <= 2 && layers > 0; padding++) {
        clfft_prepare(e, padding * s.mx, layers * s.ny);
        clfft_prepare(e, padding * s.my, layers * padding * s.mx);
    }
}

void opencl_prepare_layers(opencl_engine *e, int layers)
{
    image_shape s = e->base.shape;
    int chunk = MAX(MIN(layers, e->chunk), 1);
    queue_reserve(e, &e->rows, (size_t)chunk * bins_of(s, 2) * sizeof(cfloat));
    queue_reserve(e, &e->columns, (size_t)chunk * bins_of(s, 2) * sizeof(cfloat));
    prepare_chunk(e, chunk);
    prepare_chunk(e, layers % chunk);
}

void opencl_rows_to_spectrum(opencl_engine *e, cl_mem rows, int padding, int layers, int centre)
{
    int ny = e->base.shape.ny, px = padding * e->base.shape.mx, py = padding * e->base.shape.my;
    clfft_run(e, px, layers * ny, -1, rows, e->columns.memory);
    LAUNCH(e, rows_to_columns, tiled(e, px / 2, e->base.shape.my / 2, layers), MEM(e->columns), MEM(e->rows),
           INT(ny), INT(e->base.shape.my), INT(px), INT(py), INT(centre));
    clfft_run(e, py, layers * px, -1, e->rows.memory, e->columns.memory);
}

void opencl_spectrum_to_rows(opencl_engine *e, cl_mem rows, int padding, int layers, int centre)
{
    int ny = e->base.shape.ny, px = padding * e->base.shape.mx, py = padding * e->base.shape.my;
    clfft_run(e, py, layers * px, 1, e->columns.memory, e->rows.memory);
    LAUNCH(e, columns_to_rows, tiled(e, px / 2, e->base.shape.my / 2, layers), MEM(e->columns), MEM(e->rows),
           INT(ny), INT(e->base.shape.my), INT(px), INT(py), INT(centre));
    clfft_run(e, px, layers * ny, 1, e->columns.memory, rows);
}

void opencl_filter(engine *base, spectra h, batch in, batch maps, batch out)
{
    opencl_engine *e = opencl_of(base);
    image_shape s = base->shape;
    int px = h.padding * s.mx, coils = MAX(in.coils, maps.coils), all = planes_in(s, in) * coils,
        map_layers = layers_in(s, maps);
    size_t bins = bins_of(s, h.padding);
    /* With nothing to pad or to multiply, clFFT can read and write the images themselves. */
    bool direct = px == s.nx && !maps.coils && all <= e->chunk;
    opencl_prepare_layers(e, all);
    for (int first = 0; first < all; first += e->chunk) {
        int layers = MIN(e->chunk, all - first), planes = (first + layers - 1) / coils - first / coils + 1;
        if (!direct)
            LAUNCH(e, pad_rows, tiled(e, s.mx, s.ny, layers), MEM(e->rows), MEM(in),
                   MEM(maps.coils ? maps : in), INT(map_layers), INT(coils), INT(first), INT(s.nx), INT(s.ny),
                   INT(s.mx), INT(px));
        opencl_rows_to_spectrum(e, direct ? in.memory : e->rows.memory, h.padding, layers, 0);
        LAUNCH(e, apply_spectrum, linear(e, bins / 4, layers), MEM(e->columns), MEM(h), INT(h.count),
               INT(coils), INT(first), INT(bins / 4));
        opencl_spectrum_to_rows(e, direct ? out.memory : e->rows.memory, h.padding, layers, 0);
        if (maps.coils)
            LAUNCH(e, crop_and_combine, tiled(e, s.nx, s.ny, planes), MEM(e->rows), MEM(out), MEM(maps),
                   INT(map_layers), INT(coils), INT(first), INT(layers), INT(s.nx), INT(s.ny), INT(px));
        else if (!direct)
            LAUNCH(e, crop_rows, tiled(e, s.nx, s.ny, layers), MEM(e->rows), MEM(out), INT(first), INT(s.nx),
                   INT(s.ny), INT(px));
    }
}

volute_status opencl_filter_chain(engine *base, spectra pivots, float coupling, batch in, batch out)
{
    opencl_engine *e = opencl_of(base);
    image_shape s = base->shape;
    int all = layers_in(s, in), each = all / in.members;
    size_t bins = bins_of(s, 1), bytes = bins * sizeof(cfloat);
    opencl_prepare_layers(e, all);
    queue_reserve(e, &e->chain, (size_t)all * bytes);
    for (int first = 0; first < all; first += e->chunk) {
        int layers = MIN(e->chunk, all - first);
        LAUNCH(e, pad_rows, tiled(e, s.mx, s.ny, layers), MEM(e->rows), MEM(in), MEM(in), INT(0),
               INT(in.coils), INT(first), INT(s.nx), INT(s.ny), INT(s.mx), INT(s.mx));
        opencl_rows_to_spectrum(e, e->rows.memory, 1, layers, 0);
        queue_copy(e, e->chain.memory, (size_t)first * bytes, e->columns.memory, 0, (size_t)layers * bytes);
    }
    LAUNCH(e, sweep_chain, linear(e, bins, each), MEM(e->chain), MEM(pivots), REAL(coupling), INT(in.members),
           INT(in.coils), INT(bins));
    for (int first = 0; first < all; first += e->chunk) {
        int layers = MIN(e->chunk, all - first);
        queue_copy(e, e->columns.memory, 0, e->chain.memory, (size_t)first * bytes, (size_t)layers * bytes);
        opencl_spectrum_to_rows(e, e->rows.memory, 1, layers, 0);
        LAUNCH(e, crop_rows, tiled(e, s.nx, s.ny, layers), MEM(e->rows), MEM(out), INT(first), INT(s.nx),
               INT(s.ny), INT(s.mx));
    }
    return queue_status(e);
}
