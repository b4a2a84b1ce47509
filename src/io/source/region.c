#include "io/source/region.h"

#include <string.h>

#include "core/memory.h"
#include "core/text.h"
#include "core/value.h"
#include "io/source/image_file.h"

static volute_status mask_box(const char *text, size_t nx, size_t ny, bool *mask)
{
    static const volute_option_info row = VALUE_ROW("region", SLICE, NULL, NULL, 0, 0, NULL);
    char along_x[64] = "";
    option_value x, y;
    APPEND(along_x, "%.*s", (int)strcspn(text, ","), text);
    TRY(value_parse(&row, along_x, &x));
    TRY(value_parse(&row, strchr(text, ',') + 1, &y));
    range columns = value_range(&x, nx), rows = value_range(&y, ny);
    for (size_t i = 0; i < rows.count * columns.count; i++)
        mask[range_at(rows, i / columns.count) * nx + range_at(columns, i % columns.count)] = true;
    return VOLUTE_OK;
}

static volute_status mask_from_file(const char *text, size_t nx, size_t ny, bool *mask)
{
    SCOPED_BY(image_file_free) image_file file = {0};
    TRY(image_file_read(&file, text, "mask", (size_t[]){nx, ny}));
    for (size_t i = 0; i < nx * ny; i++)
        mask[i] = cpower(file.values[i]) > 0;
    return VOLUTE_OK;
}

volute_status region_read(const char *text, size_t nx, size_t ny, bool *mask)
{
    TRY(strchr(text, ',') && !text[strspn(text, "0123456789:,-")] ? mask_box(text, nx, ny, mask)
                                                                  : mask_from_file(text, nx, ny, mask));
    return memchr(mask, true, nx * ny) ? VOLUTE_OK
                                       : fail(VOLUTE_ERROR_INPUT, "--region %s holds no pixel", text);
}
