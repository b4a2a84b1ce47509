/* Animated GIF movies, by giflib. All frames get one window, so they wait in an unnamed file until that is
 * known. Images of one moment, such as slices, stand side by side. */
#include <gif_lib.h>

#include "core/library.h"
#include "core/memory.h"
#include "io/formats/writers.h"

/* clang-format off */
#define GIF_SYMBOLS(X) \
    X(EGifOpen) X(EGifCloseFile) X(EGifSetGifVersion) X(EGifPutScreenDesc) X(EGifPutImageDesc) X(EGifPutLine) \
    X(EGifPutExtension) X(EGifPutExtensionLeader) X(EGifPutExtensionBlock) X(EGifPutExtensionTrailer) X(EGifGCBToExtension)
/* clang-format on */
DECLARE_LIBRARY(giflib, GIF_SYMBOLS);
DEFINE_LIBRARY(giflib, GIF_SYMBOLS, GIF_SONAME);

enum { WINDOW_IMAGES = 32, LARGEST_SIDE = 65535 };

/* Delays are in hundredths of a second. Browsers slow down whatever is below 2. */
enum { USUAL_DELAY = 5, SHORTEST_DELAY = 2, LONGEST_DELAY = 65535 };

typedef struct {
    size_t pictures, tiles, columns, rows;
} gif_layout;

static gif_layout layout_of(const image_series *s)
{
    size_t together = MAX(s->place.per_moment, 1), tiles = together * s->planes,
           columns = s->style.columns ? s->style.columns : montage_columns(tiles);
    return (gif_layout){divide_up(s->frames, together), tiles, columns, divide_up(tiles, columns)};
}

static volute_status begin(output *out)
{
    gif_layout l = layout_of(&out->series);
    if (MAX(l.columns * out->series.nx, l.rows * out->series.ny) > LARGEST_SIDE)
        return fail(VOLUTE_ERROR_LIMIT, "%s: a GIF has at most %d pixels a side", out->file.name,
                    LARGEST_SIDE);
    TRY(giflib_load());
    return spool_begin(out);
}

static volute_status frame(output *out, const cfloat *planes)
{
    const image_series *s = &out->series;
    size_t pixels = s->nx * s->ny;
    SCOPED float *values = NULL;
    TRY(ALLOCATE(values, pixels));
    for (size_t plane = 0; plane < s->planes; plane++) {
        TRY(picture_values(s->style.view, planes + plane * pixels, s->nx, s->ny, values));
        if (fwrite(values, sizeof *values, pixels, out->state) != pixels)
            return staged_failure(&out->file);
    }
    return VOLUTE_OK;
}

static volute_status read_image(const output *out, size_t image, float *values)
{
    size_t pixels = out->series.nx * out->series.ny;
    bool good = fseeko(out->state, (off_t)(image * pixels * sizeof *values), SEEK_SET) == 0 &&
                fread(values, sizeof *values, pixels, out->state) == pixels;
    return good ? VOLUTE_OK : staged_failure(&out->file);
}

static volute_status find_window(const output *out, double window[2])
{
    const image_series *s = &out->series;
    size_t images = out->written * s->planes, tried = MIN(images, WINDOW_IMAGES), pixels = s->nx * s->ny;
    picture_style shallow = s->style;
    SCOPED float *values = NULL;
    TRY(ALLOCATE(values, tried * pixels));
    for (size_t i = 0; i < tried; i++)
        TRY(read_image(out, tried < images ? (size_t)(golden_share(i) * (double)images) : i,
                       values + i * pixels));
    shallow.deep = false;
    return picture_window(&shallow, values, tried * pixels, window);
}

static volute_status draw(const output *out, size_t picture, const double window[2], GifPixelType *canvas)
{
    const image_series *s = &out->series;
    gif_layout l = layout_of(s);
    SCOPED float *values = NULL;
    TRY(ALLOCATE(values, s->nx * s->ny));
    for (size_t tile = 0; tile < l.tiles && picture * l.tiles + tile < out->written * s->planes; tile++) {
        TRY(read_image(out, picture * l.tiles + tile, values));
        for (size_t y = 0; y < s->ny; y++)
            for (size_t x = 0; x < s->nx; x++)
                canvas[((tile / l.columns * s->ny + y) * l.columns + tile % l.columns) * s->nx + x] =
                    (GifPixelType)picture_level(values[y * s->nx + x], window, 255);
    }
    return VOLUTE_OK;
}

static int write_bytes(GifFileType *gif, const GifByteType *bytes, int count)
{
    return (int)fwrite(bytes, 1, (size_t)count, gif->UserData);
}

static bool put_header(GifFileType *gif, const picture_style *style, int width, int height)
{
    GifColorType colours[256];
    for (int level = 0; level < 256; level++) {
        colour c = picture_colour(style, level);
        colours[level] = (GifColorType){c.red, c.green, c.blue};
    }
    giflib.EGifSetGifVersion(gif, true);
    /* Netscape's block makes it loop for ever. */
    return giflib.EGifPutScreenDesc(gif, width, height, 8, 0, &(ColorMapObject){256, 8, false, colours}) &&
           giflib.EGifPutExtensionLeader(gif, APPLICATION_EXT_FUNC_CODE) &&
           giflib.EGifPutExtensionBlock(gif, 11, "NETSCAPE2.0") &&
           giflib.EGifPutExtensionBlock(gif, 3, "\1\0\0") && giflib.EGifPutExtensionTrailer(gif);
}

/* Rounding each picture's start, and not its length, keeps the movie's pace true. */
static int delay_of(size_t picture, double frame_seconds)
{
    double each = frame_seconds > 0 ? clamp(100 * frame_seconds, SHORTEST_DELAY, LONGEST_DELAY) : USUAL_DELAY;
    return (int)(floor((double)(picture + 1) * each + 0.5) - floor((double)picture * each + 0.5));
}

static volute_status encode(output *out, GifFileType *gif)
{
    gif_layout l = layout_of(&out->series);
    size_t width = l.columns * out->series.nx, height = l.rows * out->series.ny;
    double window[2];
    SCOPED GifPixelType *canvas = NULL;
    TRY(ALLOCATE(canvas, width * height));
    TRY(find_window(out, window));
    bool good = put_header(gif, &out->series.style, (int)width, (int)height);
    for (size_t picture = 0; good && picture < l.pictures; picture++) {
        GifByteType control[4];
        TRY(draw(out, picture, window, canvas));
        giflib.EGifGCBToExtension(&(GraphicsControlBlock){DISPOSE_DO_NOT, false,
                                                          delay_of(picture, out->series.place.frame_seconds),
                                                          NO_TRANSPARENT_COLOR},
                                  control);
        good = giflib.EGifPutExtension(gif, GRAPHICS_EXT_FUNC_CODE, sizeof control, control) &&
               giflib.EGifPutImageDesc(gif, 0, 0, (int)width, (int)height, false, NULL);
        for (size_t y = 0; good && y < height; y++)
            good = giflib.EGifPutLine(gif, canvas + y * width, (int)width);
    }
    return good ? VOLUTE_OK : staged_failure(&out->file);
}

static volute_status end(output *out)
{
    int code = 0;
    GifFileType *gif = giflib.EGifOpen(out->file.stream, write_bytes, &code);
    if (!gif)
        return fail(VOLUTE_ERROR_MEMORY, "out of memory");
    volute_status status = encode(out, gif);
    return giflib.EGifCloseFile(gif, &code) || status != VOLUTE_OK ? status : staged_failure(&out->file);
}

const output_format gif_format = {".gif", begin, frame, end, spool_discard, NULL};
