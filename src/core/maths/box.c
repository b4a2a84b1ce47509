#include "core/maths/box.h"

#include <string.h>

#include "core/numbers.h"
#include "core/text.h"
#include "core/value.h"

volute_status box_parse(const char *text, const size_t image[3], box *found)
{
    static const volute_option_info row = VALUE_ROW("region", SLICE, NULL, NULL, 0, 0, NULL);
    const char *at = text;
    int axis = 0;
    *found = (box){.size = {image[0], image[1], image[2]}};
    for (bool has_more = true; has_more; axis++) {
        char word[64] = "";
        option_value value;
        APPEND(word, "%.*s", (int)strcspn(at, ","), at);
        at += strcspn(at, ",");
        has_more = *at == ',';
        at += has_more;
        if (axis == 3 || (axis == 0 && !has_more) || (axis < 2 && !strchr(word, ':')) ||
            value_parse(&row, word, &value) != VOLUTE_OK || value.slice.step != 1)
            return fail(VOLUTE_ERROR_OPTION,
                        "--region is '%.80s'; expected X0:X1,Y0:Y1 or X0:X1,Y0:Y1,Z0:Z1, in pixels", text);
        range kept = value_range(&value, image[axis]);
        if (!kept.count || (value.slice.has_stop && value.slice.stop > (long)image[axis]))
            return fail(VOLUTE_ERROR_OPTION, "--region %.80s %s along %c, where the image has %zu", text,
                        kept.count ? "goes beyond the last pixel" : "holds no pixel", "xyz"[axis],
                        image[axis]);
        found->first[axis] = kept.first;
        found->size[axis] = kept.count;
    }
    return VOLUTE_OK;
}

static size_t start_of_row(const box *b, const size_t image[3], size_t row)
{
    size_t y = row % b->size[1], z = row / b->size[1] % b->size[2], which = row / b->size[1] / b->size[2];
    return ((which * image[2] + b->first[2] + z) * image[1] + b->first[1] + y) * image[0] + b->first[0];
}

void box_cut(const box *b, const void *images, const size_t image[3], size_t count, size_t bytes, void *boxes)
{
    size_t width = b->size[0] * bytes;
    for (size_t row = 0; row < count * b->size[2] * b->size[1]; row++)
        memmove((char *)boxes + row * width, (const char *)images + start_of_row(b, image, row) * bytes,
                width);
}

void box_paste(const box *b, const void *boxes, const size_t image[3], size_t count, size_t bytes,
               void *images)
{
    size_t width = b->size[0] * bytes;
    for (size_t row = 0; row < count * b->size[2] * b->size[1]; row++) {
        char *to = (char *)images + start_of_row(b, image, row) * bytes;
        if (boxes)
            memcpy(to, (const char *)boxes + row * width, width);
        else
            memset(to, 0, width);
    }
}
