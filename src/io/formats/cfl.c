/* BART's pair: a .hdr that lists the dimensions, first fastest, and a .cfl of little-endian complex floats.
 */
#include <ctype.h>
#include <string.h>

#include "core/memory.h"
#include "core/text.h"
#include "io/formats/read.h"
#include "io/formats/writers.h"

enum { MAX_HEADER_BYTES = 1 << 20 };

static bool parse_dimensions(const char *text, volute_array *array)
{
    const char *at = strstr(text, "# Dimensions");
    at = at ? strchr(at, '\n') : NULL;
    if (!at)
        return false;
    for (at += strspn(at, " \t\r\n"); isdigit((unsigned char)*at); at += strspn(at, " \t\r")) {
        char *end = NULL;
        size_t length = strtoull(at, &end, 10);
        at = end;
        if (array->rank < VOLUTE_MAX_RANK)
            array->shape[array->rank++] = length;
        else if (length != 1)
            return false;
    }
    return array->rank > 0 && (*at == '\n' || *at == '\0');
}

volute_status cfl_read(bundle *b, const blob *header)
{
    size_t length = MIN(header->size, MAX_HEADER_BYTES);
    SCOPED char *text = NULL;
    TRY(ALLOCATE(text, length + 1));
    if (length)
        memcpy(text, header->bytes, length);
    volute_array array = VOLUTE_ARRAY_INIT;
    if (!parse_dimensions(text, &array))
        return fail(VOLUTE_ERROR_INPUT,
                    "the .hdr of %s has no '# Dimensions' line followed by up to 16 whole numbers",
                    b->source);
    while (array.rank < 4)
        array.shape[array.rank++] = 1;
    if (array_count(&array) != b->file.size / sizeof(cfloat) || b->file.size % sizeof(cfloat))
        return fail(VOLUTE_ERROR_INPUT, "%s has %zu bytes, but its .hdr describes %s values of 8 bytes",
                    b->source, b->file.size, array_shape_label(&array).text);
    array.swapped = __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__;
    array_pack(&array, b->file.bytes, true, true);
    b->format = "BART .cfl";
    b->is_bart = true;
    return bundle_add(b, "", array);
}

volute_status cfl_write_header(staged_file *file, const size_t dimensions[VOLUTE_MAX_RANK])
{
    char text[400] = "# Dimensions\n";
    for (int axis = 0; axis < VOLUTE_MAX_RANK; axis++)
        APPEND(text, "%zu%c", MAX(dimensions[axis], 1), axis + 1 < VOLUTE_MAX_RANK ? ' ' : '\n');
    return staged_write(file, text, strlen(text));
}

static volute_status begin(output *out)
{
    const image_series *s = &out->series;
    out->series.is_real = false;
    size_t shape[VOLUTE_MAX_RANK] = {s->nx, s->ny, s->nz, [10] = s->frames};
    shape[s->is_of_unknowns ? 6 : 3] = s->planes;
    return cfl_write_header(&out->companion, shape);
}

const output_format cfl_format = {".cfl", begin, output_append_raw, NULL, NULL, NULL};
