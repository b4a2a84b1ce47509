#include "core/maths/reframe.h"

#include <string.h>

#include "core/numbers.h"

static void reframe_row(const char *from, size_t from_width, char *to, size_t to_width, size_t bytes,
                        outside_rule rule)
{
    if (to_width <= from_width) {
        memmove(to, from + (from_width / 2 - to_width / 2) * bytes, to_width * bytes);
        return;
    }
    size_t left = to_width / 2 - from_width / 2;
    memset(to, 0, to_width * bytes);
    memcpy(to + left * bytes, from, from_width * bytes);
    for (size_t x = 0; rule == REPEAT_BORDER && x < to_width; x++)
        if (x < left || x >= left + from_width)
            memcpy(to + x * bytes, from + (x < left ? 0 : from_width - 1) * bytes, bytes);
}

/* Writes the index along an axis of `from` that is nearest to index i of `to`, and says if it is that very
 * one. */
static bool find_source(size_t i, size_t from_length, size_t to_length, size_t *nearest)
{
    ptrdiff_t at = (ptrdiff_t)(i + from_length / 2) - (ptrdiff_t)(to_length / 2);
    *nearest = (size_t)MAX(MIN(at, (ptrdiff_t)from_length - 1), 0);
    return (ptrdiff_t)*nearest == at;
}

void reframe(const void *from, const size_t from_size[3], void *to, const size_t to_size[3], size_t count,
             size_t bytes, outside_rule rule)
{
    char *row = to;
    for (size_t plane = 0, y, z; plane < count * to_size[2]; plane++) {
        bool has_plane = find_source(plane % to_size[2], from_size[2], to_size[2], &z);
        size_t first_row = (plane / to_size[2] * from_size[2] + z) * from_size[1];
        for (size_t i = 0; i < to_size[1]; i++, row += to_size[0] * bytes) {
            if ((find_source(i, from_size[1], to_size[1], &y) && has_plane) || rule != PAD_WITH_ZEROS)
                reframe_row((const char *)from + (first_row + y) * from_size[0] * bytes, from_size[0], row,
                            to_size[0], bytes, rule);
            else
                memset(row, 0, to_size[0] * bytes);
        }
    }
}
