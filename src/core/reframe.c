#include "core/reframe.h"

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

void reframe(const void *from, const size_t from_size[2], void *to, const size_t to_size[2], size_t count,
             size_t bytes, outside_rule rule)
{
    ptrdiff_t top = (ptrdiff_t)(from_size[1] / 2) - (ptrdiff_t)(to_size[1] / 2),
              last = (ptrdiff_t)from_size[1] - 1;
    char *row = to;
    for (size_t image = 0; image < count; image++) {
        for (ptrdiff_t y = top; y < top + (ptrdiff_t)to_size[1]; y++, row += to_size[0] * bytes) {
            size_t nearest = image * from_size[1] + (size_t)MAX(MIN(y, last), 0);
            if (rule == PAD_WITH_ZEROS && (y < 0 || y > last))
                memset(row, 0, to_size[0] * bytes);
            else
                reframe_row((const char *)from + nearest * from_size[0] * bytes, from_size[0], row,
                            to_size[0], bytes, rule);
        }
    }
}
