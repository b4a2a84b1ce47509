/* A PNG picture as an array of grey values from 0 to 255, or to 65535. */
#include <png.h>

#include "io/formats/read.h"

static volute_status decode(bundle *b, png_image *png)
{
    if (MAX(png->width, png->height) > VOLUTE_MAX_SIZE)
        return fail(VOLUTE_ERROR_LIMIT, "%s is %u x %u; the limit is %d pixels a side", b->source, png->width,
                    png->height, VOLUTE_MAX_SIZE);
    /* Each depth is read in the encoding that libpng assumes for it, so the stored numbers come out
     * unchanged. */
    bool deep = png->format & PNG_FORMAT_FLAG_LINEAR;
    png->format = deep ? PNG_FORMAT_LINEAR_Y : PNG_FORMAT_GRAY;
    void *pixels = NULL;
    TRY(bundle_allocate(b, "the picture", (double)png->width * png->height * (deep ? 2 : 1), &pixels));
    if (!png_image_finish_read(png, NULL, pixels, 0, NULL))
        return fail(VOLUTE_ERROR_INPUT, "%s is a damaged PNG file: %s", b->source, png->message);
    volute_array array = VOLUTE_ARRAY_INIT;
    array.type = deep ? VOLUTE_UINT16 : VOLUTE_UINT8;
    array.rank = 2;
    array.shape[0] = png->height;
    array.shape[1] = png->width;
    array_pack(&array, pixels, false, false);
    return bundle_add(b, "", array);
}

volute_status picture_read(bundle *b)
{
    png_image png = {.version = PNG_IMAGE_VERSION};
    b->format = "PNG";
    if (!png_image_begin_read_from_memory(&png, b->file.bytes, b->file.size))
        return fail(VOLUTE_ERROR_INPUT, "%s is a damaged PNG file: %s", b->source, png.message);
    volute_status status = decode(b, &png);
    png_image_free(&png);
    return status;
}
