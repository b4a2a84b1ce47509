#include "io/picture.h"

#include <string.h>

#include "core/maths/fft.h"
#include "core/memory.h"
#include "core/text.h"

/* A few very bright pixels must not darken the rest. */
#define WHITE_FRACTION 0.999
#define KSPACE_RANGE_DB 80
#define LOG_RANGE_DB 60

/* Transforms each row, and writes it centred and as a column. Twice over, that is a centred 2D FFT. */
static volute_status transform_and_transpose(const cfloat *in, size_t width, size_t height, cfloat *out)
{
    const fft_line *fft = NULL;
    SCOPED cfloat *line = NULL;
    TRY(fft_line_get(&fft, width, FFT_FORWARD));
    TRY(ALLOCATE(line, 2 * fft_pitch(width)));
    cfloat *bins = line + fft_pitch(width);
    for (size_t y = 0; y < height; y++) {
        memcpy(line, in + y * width, width * sizeof *line);
        fft_line_run(fft, line, bins);
        for (size_t x = 0; x < width; x++)
            out[(x + width / 2) % width * height + y] = cscale(bins[x], 1 / sqrt((double)width));
    }
    return VOLUTE_OK;
}

volute_status picture_values(picture_view view, const cfloat *image, size_t nx, size_t ny, float *values)
{
    size_t pixels = nx * ny;
    SCOPED cfloat *kspace = NULL;
    if (view == VIEW_KSPACE) {
        TRY(ALLOCATE(kspace, 2 * pixels));
        TRY(transform_and_transpose(image, nx, ny, kspace + pixels));
        TRY(transform_and_transpose(kspace + pixels, ny, nx, kspace));
        image = kspace;
    }
    for (size_t i = 0; i < pixels; i++) {
        if (view == VIEW_MAGNITUDE)
            values[i] = (float)cmagnitude(image[i]);
        else if (view == VIEW_REAL)
            values[i] = image[i].re;
        else if (view == VIEW_PHASE)
            values[i] = cpower(image[i]) > 0 ? atan2f(image[i].im, image[i].re) : 0;
        else
            values[i] = (float)(10 * log10(cpower(image[i]) + 1e-100));
    }
    return VOLUTE_OK;
}

volute_status picture_window(const picture_style *style, const float *values, size_t count, double window[2])
{
    window[0] = style->has_window ? style->window[0] : -M_PI;
    window[1] = style->has_window ? style->window[1] : M_PI;
    if (style->has_window || style->view == VIEW_PHASE)
        return VOLUTE_OK;
    if (style->view == VIEW_REAL) {
        double largest = 0;
        for (size_t i = 0; i < count; i++)
            largest = fmax(largest, fabsf(values[i]));
        window[1] = largest > 0 ? largest : 1;
        window[0] = -window[1];
        return VOLUTE_OK;
    }
    SCOPED float *copy = NULL;
    TRY(replace_copy(&copy, values, count, sizeof *values));
    /* With 16 bits nothing needs to be cut off. */
    window[1] = percentile(copy, count, style->view == VIEW_MAGNITUDE && !style->deep ? WHITE_FRACTION : 1);
    if (window[1] == 0)
        window[1] = percentile(copy, count, 1);
    window[0] = style->view == VIEW_MAGNITUDE
                    ? 0
                    : window[1] - (style->view == VIEW_LOG ? LOG_RANGE_DB : KSPACE_RANGE_DB);
    return VOLUTE_OK;
}

unsigned picture_level(float value, const double window[2], unsigned top)
{
    double gain = window[1] != window[0] ? 1 / (window[1] - window[0]) : 0;
    return (unsigned)(top * clamp((value - window[0]) * gain, 0, 1) + 0.5);
}

colour picture_colour(const picture_style *style, int level)
{
    if (!style->is_diverging && !style->is_glowing)
        return (colour){(unsigned char)level, (unsigned char)level, (unsigned char)level};
    /* The two sides darken alike, so that equal speeds look equally strong. */
    static const double diverging[5][3] = {
        {10, 50, 130}, {85, 155, 215}, {247, 247, 247}, {230, 120, 85}, {125, 10, 25}};
    /* Each is lighter than the one before, so that the order survives a print in grey. */
    static const double glowing[5][3] = {
        {0, 0, 0}, {60, 35, 135}, {190, 60, 95}, {245, 150, 45}, {255, 250, 190}};
    const double(*stops)[3] = style->is_diverging ? diverging : glowing;
    double place = clamp((level - 128) / 63.5 + 2, 0, 4), share = place - fmin(floor(place), 3);
    const double *low = stops[MIN((int)place, 3)], *high = stops[MIN((int)place, 3) + 1];
    unsigned char parts[3];
    for (int i = 0; i < 3; i++)
        parts[i] = (unsigned char)rint(low[i] + share * (high[i] - low[i]));
    return (colour){parts[0], parts[1], parts[2]};
}

size_t montage_columns(size_t tiles)
{
    return tiles <= 4 ? tiles : (size_t)ceil(sqrt((double)tiles));
}

static volute_status parse_window(picture_style *style, const char *text)
{
    char low[64] = "";
    const char *colon = strchr(text, ':');
    APPEND(low, "%.*s", (int)strcspn(text, ":"), text);
    style->has_window = colon && parse_number(low, &style->window[0]) &&
                        parse_number(colon + 1, &style->window[1]) &&
                        isfinite(style->window[1] - style->window[0]) && style->window[0] != style->window[1];
    return style->has_window ? VOLUTE_OK
                             : fail(VOLUTE_ERROR_OPTION,
                                    "--window is '%.60s'; expected LOW:HIGH, two different numbers", text);
}

const volute_option_info picture_options[] = {
    CHOICE_ROW("view", "magnitude", "magnitude|phase|kspace|log",
               "what a .png, a .gif, a NIfTI or a DICOM file shows"),
    VALUE_ROW("window", TEXT, "LOW:HIGH", NULL, 0, 0,
              "values shown as black and white: image units, radians or dB"),
    CHOICE_ROW("bits", "8", "8|16", "depth of a .png"),
    CHOICE_ROW("mrd-image", "complex", MRD_IMAGE_WORDS, "pixels of an MRD file; DICOM converters take int16"),
    FLAG_ROW("montage", "show all planes of a volume, and not three through its centre"),
    END_ROW,
};

volute_status picture_parse_style(picture_style *style, const char *view, const char *window,
                                  const char *bits)
{
    option_value which, depth;
    TRY(value_parse(&picture_options[0], view, &which));
    TRY(value_parse(&picture_options[2], bits, &depth));
    *style = (picture_style){.view = (picture_view)which.choice, .deep = depth.choice == 1};
    return window ? parse_window(style, window) : VOLUTE_OK;
}
