/* An image, or a stack of them, read from any format. */
#ifndef IO_SOURCE_IMAGE_FILE_H
#define IO_SOURCE_IMAGE_FILE_H

#include "core/error.h"
#include "core/numbers.h"

typedef struct {
    size_t nx, ny, planes;
    cfloat *values; /* [planes][ny][nx] */
} image_file;

/* `text` is FILE or FILE:NAME, and `size` is {nx, ny} or NULL for any. Of several arrays it takes the one
 * called `usual_name`, or the only one that can be such an image. */
volute_status image_file_read(image_file *image, const char *text, const char *usual_name,
                              const size_t *size);
void image_file_free(image_file *image);

#endif
