/* From complex images to grey values. */
#ifndef IO_PICTURE_H
#define IO_PICTURE_H

#include "core/error.h"
#include "core/numbers.h"
#include "core/value.h"
#include "io/mrd_image_kind.h"

/* Phase is in radians. k-space, the image's centred FFT, and log, its magnitude, are in dB. The real
 * part is for field maps, and its usual window has 0 in the middle. */
typedef enum { VIEW_MAGNITUDE, VIEW_PHASE, VIEW_KSPACE, VIEW_LOG, VIEW_REAL } picture_view;

typedef struct {
    picture_view view;
    mrd_image_kind mrd_image;
    bool has_window, deep;     /* deep: 16 bits */
    double window[2];          /* the values that become black and white */
    bool shows_all_planes;     /* of a volume */
    bool is_diverging;         /* blue and red take their place, with white between */
    bool is_glowing;           /* the greys give way to colours from black through red to pale yellow */
    size_t columns;            /* of a montage; 0 lets it choose */
    const char *const *labels; /* one for each image of a .png, or NULL */
} picture_style;

volute_status picture_values(picture_view view, const cfloat *image, size_t nx, size_t ny, float *values);

/* The style's own window, or one that suits `values`. */
volute_status picture_window(const picture_style *style, const float *values, size_t count, double window[2]);

/* Returns a value's place in the window, from 0 to `top`. */
unsigned picture_level(float value, const double window[2], unsigned top);

typedef struct {
    unsigned char red, green, blue;
} colour;

/* `level` is from 0 to 255. */
colour picture_colour(const picture_style *style, int level);

size_t montage_columns(size_t tiles);

/* The rows for view, window, bits and montage, then one with no name. */
extern const volute_option_info picture_options[];

/* From those options' values, each of which may be NULL. */
volute_status picture_parse_style(picture_style *style, const char *view, const char *window,
                                  const char *bits);

#endif
