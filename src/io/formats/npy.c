/* NumPy's .npy, versions 1 to 3: a Python dictionary, then the elements. */
#include <ctype.h>
#include <stdint.h>
#include <string.h>

#include "core/memory.h"
#include "core/text.h"
#include "io/formats/read.h"
#include "io/formats/writers.h"

#define LITTLE_ENDIAN_HOST (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__)

/* What follows "'key':", or an empty string. */
static const char *value_of(const char *header, const char *key)
{
    const char *at = strstr(header, key);
    at = at ? strchr(at, ':') : NULL;
    return at ? at + 1 + strspn(at + 1, " ") : "";
}

static volute_status parse_type(const char *name, const char *text, volute_array *array, bool *is_complex)
{
    static const struct {
        const char *code;
        volute_number_type type;
    } types[] = {{"f4", VOLUTE_FLOAT32},  {"f8", VOLUTE_FLOAT64}, {"c8", VOLUTE_FLOAT32},
                 {"c16", VOLUTE_FLOAT64}, {"f2", VOLUTE_FLOAT16}, {"i1", VOLUTE_INT8},
                 {"i2", VOLUTE_INT16},    {"i4", VOLUTE_INT32},   {"i8", VOLUTE_INT64},
                 {"u1", VOLUTE_UINT8},    {"u2", VOLUTE_UINT16},  {"u4", VOLUTE_UINT32},
                 {"u8", VOLUTE_UINT64},   {"b1", VOLUTE_UINT8}};
    bool quoted = *text == '\'' || *text == '"';
    const char *code = text + quoted;
    size_t length = strcspn(code, "'\"");
    array->swapped = *code == (LITTLE_ENDIAN_HOST ? '>' : '<');
    size_t order = length && strchr("<>|=", *code);
    for (size_t i = 0; quoted && i < COUNT_OF(types); i++) {
        if (length - order == strlen(types[i].code) &&
            strncmp(code + order, types[i].code, length - order) == 0) {
            array->type = types[i].type;
            *is_complex = code[order] == 'c';
            return VOLUTE_OK;
        }
    }
    return fail(VOLUTE_ERROR_INPUT,
                "%s has the dtype %.*s; save an array of integers, floats or complex numbers", name,
                quoted ? (int)MIN(length, 20) : 12, quoted ? code : "of a record");
}

static bool parse_shape(const char *text, volute_array *array)
{
    if (*text != '(')
        return false;
    for (text++; *(text += strspn(text, " ,L")) != ')';) {
        char *end = NULL;
        if (!isdigit((unsigned char)*text) || array->rank == VOLUTE_MAX_RANK)
            return false;
        array->shape[array->rank++] = strtoull(text, &end, 10);
        text = end;
    }
    return true;
}

volute_status npy_parse(const char *name, const unsigned char *bytes, size_t size, volute_array *array,
                        bool *numeric)
{
    if (size < 12 || memcmp(bytes, "\x93NUMPY", 6) != 0 || bytes[6] < 1 || bytes[6] > 3)
        return fail(VOLUTE_ERROR_INPUT, "%s is cut short, or is no .npy file of version 1 to 3", name);
    size_t start = bytes[6] == 1 ? 10 : 12, length = 0;
    for (size_t i = start; i-- > 8;)
        length = length << 8 | bytes[i];
    if (length > size - start)
        return fail(VOLUTE_ERROR_INPUT, "%s is cut short: it ends within its header", name);
    SCOPED char *header = NULL;
    TRY(ALLOCATE(header, length + 1));
    memcpy(header, bytes + start, length);

    *array = (volute_array)VOLUTE_ARRAY_INIT;
    const char *order = value_of(header, "fortran_order"), *type = value_of(header, "descr");
    bool is_complex = false;
    if (!*type || (*order != 'T' && *order != 'F') || !parse_shape(value_of(header, "shape"), array))
        return fail(VOLUTE_ERROR_INPUT, "%s has a damaged header, or more than %d axes", name,
                    VOLUTE_MAX_RANK);
    *numeric = parse_type(name, type, array, &is_complex) == VOLUTE_OK;
    if (!*numeric)
        return VOLUTE_ERROR_INPUT;
    size_t each = number_bytes(array->type) * (is_complex ? 2 : 1), held = size - start - length;
    if (array_count(array) > held / each)
        return fail(VOLUTE_ERROR_INPUT,
                    "%s is cut short: it has %zu bytes of data, too few for %s values of %zu bytes", name,
                    held, array_shape_label(array).text, each);
    array_pack(array, bytes + start + length, is_complex, *order == 'T');
    return VOLUTE_OK;
}

volute_status npy_read(bundle *b)
{
    volute_array array;
    b->format = "NumPy .npy";
    TRY(npy_parse(b->source, b->file.bytes, b->file.size, &array, &(bool){true}));
    return bundle_add(b, "", array);
}

size_t npy_header(char header[NPY_HEADER_BYTES], const volute_array *array)
{
    char *text = header + 10;
    size_t room = NPY_HEADER_BYTES - 10;
    *text = '\0';
    append(text, room, "{'descr': '%c%s', 'fortran_order': False, 'shape': (", LITTLE_ENDIAN_HOST ? '<' : '>',
           array->imag ? "c8" : "f4");
    for (int axis = 0; axis < array->rank; axis++)
        append(text, room, "%zu, ", array->shape[axis]);
    append(text, room, "), }");
    size_t total = round_up(10 + strlen(text) + 1, 64);
    append(text, room, "%*s\n", (int)(total - 11 - strlen(text)), "");
    const unsigned char start[10] = {
        0x93, 'N', 'U', 'M', 'P', 'Y', 1, 0, (unsigned char)(total - 10), (unsigned char)((total - 10) >> 8)};
    memcpy(header, start, sizeof start);
    return total;
}

static volute_status begin(output *out)
{
    char header[NPY_HEADER_BYTES];
    static const cfloat element;
    volute_array shape = series_array(&out->series, &element);
    return staged_write(&out->file, header, npy_header(header, &shape));
}

const output_format npy_format = {".npy", begin, output_append_raw, NULL, NULL, NULL};
