/* A box within an image, as the option "region" names it. */
#ifndef VOLUTE_CORE_BOX_H
#define VOLUTE_CORE_BOX_H

#include "core/error.h"

typedef struct {
    size_t first[3], size[3];
} box;

/* `text` is X0:X1,Y0:Y1[,Z0:Z1], with slices as in Python. */
volute_status box_parse(const char *text, const size_t image[3], box *found);

/* Copies the box out of `count` images of pixels of `bytes` each. It may do so in place. */
void box_cut(const box *b, const void *images, const size_t image[3], size_t count, size_t bytes,
             void *boxes);

/* Copies it back. NULL clears it. */
void box_paste(const box *b, const void *boxes, const size_t image[3], size_t count, size_t bytes,
               void *images);

#endif
