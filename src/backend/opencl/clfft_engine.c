/* The engine on clFFT: along rows, a transpose, along columns, and back, with kernels/convolution.cl between.
 */
#include "backend/opencl/opencl.h"

static bool fits(const opencl_engine *e)
{
    (void)e;
    return true;
}

static bool prepare(opencl_engine *e, int layers)
{
    image_shape s = e->base.shape;
    bool is_new = false;
    for (int padding = 1; padding <= 2; padding++) {
        is_new |= clfft_prepare(e, padding * s.mx, layers * s.ny);
        is_new |= clfft_prepare(e, padding * s.my, layers * padding * s.mx);
    }
    return is_new;
}

#define TRANSPOSE(name)                                                                                      \
    LAUNCH(e, name, tiled(e, px / 2, e->base.shape.my / 2, layers), bytes, MEM(e->columns), MEM(e->rows),    \
           INT(ny), INT(e->base.shape.my), INT(px), INT(py), INT(centre))

static void rows_to_spectrum(opencl_engine *e, int padding, int layers, int centre)
{
    int ny = e->base.shape.ny, px = padding * e->base.shape.mx, py = padding * e->base.shape.my;
    size_t bytes = rows_bytes(e, padding, layers) + columns_bytes(e, padding, layers);
    clfft_run(e, px, layers * ny, -1, e->rows.memory, e->columns.memory);
    TRANSPOSE(rows_to_columns);
    clfft_run(e, py, layers * px, -1, e->rows.memory, e->columns.memory);
}

static void spectrum_to_rows(opencl_engine *e, int padding, int layers, int centre)
{
    int ny = e->base.shape.ny, px = padding * e->base.shape.mx, py = padding * e->base.shape.my;
    size_t bytes = 2 * rows_bytes(e, padding, layers);
    clfft_run(e, py, layers * px, 1, e->columns.memory, e->rows.memory);
    TRANSPOSE(columns_to_rows);
    clfft_run(e, px, layers * ny, 1, e->columns.memory, e->rows.memory);
}

/* clFFT never sees the images themselves, since it may overwrite the input of a long transform. */
static void filter(opencl_engine *e, const filter_chunk *c)
{
    image_shape s = e->base.shape;
    int padding = c->h.padding;
    size_t fours = bins_of(s, padding) / 4;
    opencl_pad_rows(e, c);
    rows_to_spectrum(e, padding, c->layers, 0);
    LAUNCH(e, apply_spectrum, linear(e, fours, c->layers), 5 * columns_bytes(e, padding, c->layers) / 2,
           MEM(e->columns), MEM(c->h), INT(c->h.count), INT(c->h.first), INT(c->coils), INT(c->first),
           INT(fours));
    spectrum_to_rows(e, padding, c->layers, 0);
    opencl_crop_rows(e, c);
}

const fft_engine clfft_engine = {"clfft", fits, prepare, rows_to_spectrum, spectrum_to_rows, filter};
