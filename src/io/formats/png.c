/* PNG pictures, by libpng. A series becomes a montage under one window. */
#include <png.h>

#include "core/memory.h"
#include "io/formats/writers.h"
#include "io/lettering.h"

/* A longer series shows evenly spaced images, so that memory does not grow with it. */
enum { MAX_TILES = 144 };

typedef struct {
    size_t tiles, images, columns, rows;
    float values[]; /* [tile][y][x] */
} montage;

static volute_status begin(output *out)
{
    const image_series *s = &out->series;
    size_t images = s->frames * s->planes, tiles = MIN(images, MAX_TILES);
    montage *m = out->state = allocate(sizeof *m + tiles * s->nx * s->ny * sizeof(float), 1);
    if (!m)
        return VOLUTE_ERROR_MEMORY;
    size_t columns = s->style.columns ? s->style.columns : montage_columns(tiles);
    *m = (montage){tiles, images, columns, divide_up(tiles, columns)};
    return VOLUTE_OK;
}

static volute_status frame(output *out, const cfloat *planes)
{
    const image_series *s = &out->series;
    montage *m = out->state;
    size_t pixels = s->nx * s->ny;
    for (size_t plane = 0; plane < s->planes; plane++) {
        size_t image = out->written * s->planes + plane, tile = divide_up(image * m->tiles, m->images);
        if (tile * m->images / m->tiles == image)
            TRY(picture_values(s->style.view, planes + plane * pixels, s->nx, s->ny,
                               m->values + tile * pixels));
    }
    return VOLUTE_OK;
}

static void fill_row(const output *out, size_t y, const double window[2], unsigned char *row)
{
    const image_series *s = &out->series;
    const montage *m = out->state;
    for (size_t column = 0; column < m->columns; column++) {
        size_t tile = y / s->ny * m->columns + column;
        const float *values = tile < m->tiles ? m->values + (tile * s->ny + y % s->ny) * s->nx : NULL;
        for (size_t x = 0; x < s->nx; x++) {
            unsigned level = values ? picture_level(values[x], window, s->style.deep ? 65535 : 255)
                             : s->style.is_diverging ? 128
                                                     : 0;
            if (s->style.deep)
                *row++ = (unsigned char)(level >> 8);
            *row++ = (unsigned char)level;
        }
    }
}

static void leave(png_structp png, png_const_charp message)
{
    (void)message;
    png_longjmp(png, 1);
}

static bool encode(output *out, png_structp png, png_infop info, const double window[2], unsigned char *row)
{
    const montage *m = out->state;
    bool has_palette = out->series.style.is_diverging || out->series.style.is_glowing;
    if (setjmp(png_jmpbuf(png)))
        return false;
    png_init_io(png, out->file.stream);
    png_set_IHDR(png, info, (png_uint_32)(m->columns * out->series.nx),
                 (png_uint_32)(m->rows * out->series.ny), out->series.style.deep ? 16 : 8,
                 has_palette ? PNG_COLOR_TYPE_PALETTE : PNG_COLOR_TYPE_GRAY, PNG_INTERLACE_NONE,
                 PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    if (has_palette) {
        png_color palette[256];
        for (int level = 0; level < 256; level++) {
            colour c = picture_colour(&out->series.style, level);
            palette[level] = (png_color){c.red, c.green, c.blue};
        }
        png_set_PLTE(png, info, palette, 256);
    }
    png_write_info(png, info);
    for (size_t y = 0; y < m->rows * out->series.ny; y++) {
        fill_row(out, y, window, row);
        png_write_row(png, row);
    }
    png_write_end(png, NULL);
    return true;
}

static volute_status end(output *out)
{
    const image_series *s = &out->series;
    montage *m = out->state;
    double window[2];
    SCOPED unsigned char *row = NULL;
    TRY(ALLOCATE(row, 2 * m->columns * s->nx));
    TRY(picture_window(&s->style, m->values, m->tiles * s->nx * s->ny, window));
    for (size_t tile = 0; s->style.labels && tile < m->tiles; tile++)
        write_label(m->values + tile * s->nx * s->ny, s->nx, s->ny, s->style.labels[tile], (float)window[1],
                    (float)window[0]);
    png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, NULL, leave, NULL);
    png_infop info = png ? png_create_info_struct(png) : NULL;
    volute_status status =
        info && encode(out, png, info, window, row) ? VOLUTE_OK : staged_failure(&out->file);
    png_destroy_write_struct(&png, &info);
    return status;
}

const output_format png_format = {".png", begin, frame, end, NULL, NULL};
