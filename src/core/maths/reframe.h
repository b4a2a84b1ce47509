/* Cropping and extending images about their centre pixel, which is at half of each side, rounded down. */
#ifndef CORE_REFRAME_H
#define CORE_REFRAME_H

#include <stddef.h>

typedef enum { PAD_WITH_ZEROS, REPEAT_BORDER } outside_rule;

/* Copies `count` images of pixels of `bytes` each, from {nx, ny, nz} `from_size` to `to_size`. It may crop in
 * place. */
void reframe(const void *from, const size_t from_size[3], void *to, const size_t to_size[3], size_t count,
             size_t bytes, outside_rule rule);

#endif
