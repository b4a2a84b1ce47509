/* MATLAB's files of versions 5 to 7, by matio unless they are small and plain. */

#include <stdint.h>
#include <string.h>
#include <zlib.h>

#include "core/memory.h"
#include "core/text.h"
#include "io/formats/mat.h"
#include "io/formats/read.h"

DEFINE_LIBRARY(matio, MATIO_SYMBOLS, MATIO_SONAME);

enum { FIRST_VARIABLE = 128, MAX_DEPTH = 8, MOST_PLAIN_BYTES = 1 << 20 };

static _Thread_local char complaint[200];

#if MATIO_VERSION >= 1527
typedef const char *matio_message;
#else
typedef char *matio_message;
#endif

static void keep_complaint(int level, matio_message message) /* NOLINT(readability-non-const-parameter) */
{
    if (level <= MATIO_LOG_LEVEL_CRITICAL && !complaint[0])
        APPEND(complaint, "%s", message);
}

static volute_status damaged(const bundle *b)
{
    return fail(VOLUTE_ERROR_INPUT, "%s is a damaged MATLAB file%s%s", b->source, complaint[0] ? ": " : "",
                complaint);
}

/* A 32-bit word of the tag at `at`: 0 for its type, 1 for its length. */
static size_t tag_word(const bundle *b, size_t at, size_t word)
{
    size_t value = 0;
    for (size_t i = 0; at + 8 <= b->file.size && i < 4; i++)
        value = value << 8 | b->file.bytes[at + 4 * word + (b->file.bytes[126] == 'M' ? i : 3 - i)];
    return value;
}

/* matio takes a cut file for a shorter one, or fills the rest with zeros. So the chain of variables is
 * checked. */
static volute_status check_lengths(const bundle *b)
{
    for (size_t at = FIRST_VARIABLE; at < b->file.size; at += 8 + tag_word(b, at, 1))
        if (8 + tag_word(b, at, 1) > b->file.size - at)
            return fail(VOLUTE_ERROR_INPUT, "%s is cut short: a variable needs %zu bytes, and %zu are left",
                        b->source, 8 + tag_word(b, at, 1), b->file.size - at);
    return VOLUTE_OK;
}

/* Nor does it test a compressed variable's checksum. This does, and finds how many bytes the variable holds.
 */
static volute_status measure_variable(const bundle *b, size_t at, const char *name, size_t *bytes)
{
    *bytes = tag_word(b, at, 1);
    if (tag_word(b, at, 0) != MAT_T_COMPRESSED)
        return VOLUTE_OK;
    unsigned char ignored[1 << 15];
    z_stream stream = {.next_in = (Bytef *)b->file.bytes + at + 8, .avail_in = (uInt)*bytes};
    int code = inflateInit(&stream);
    while (code == Z_OK && stream.total_out <= UINT32_MAX) {
        stream.next_out = ignored;
        stream.avail_out = sizeof ignored;
        code = inflate(&stream, Z_NO_FLUSH);
    }
    *bytes = stream.total_out;
    inflateEnd(&stream);
    /* Some writers leave the stream without its end, and so without a checksum. */
    return code == Z_STREAM_END || code == Z_BUF_ERROR
               ? VOLUTE_OK
               : fail(VOLUTE_ERROR_INPUT, "%s: '%.60s' is damaged; its checksum is wrong", b->source, name);
}

static bool number_type_of(const matvar_t *variable, volute_number_type *type)
{
    /* In the order of matio's classes. matio converts from the stored type, which may be narrower. */
    static const volute_number_type types[] = {VOLUTE_FLOAT64, VOLUTE_FLOAT32, VOLUTE_INT8,  VOLUTE_UINT8,
                                               VOLUTE_INT16,   VOLUTE_UINT16,  VOLUTE_INT32, VOLUTE_UINT32,
                                               VOLUTE_INT64,   VOLUTE_UINT64};
    if (variable->class_type < MAT_C_DOUBLE || variable->class_type > MAT_C_UINT64 ||
        variable->rank > VOLUTE_MAX_RANK || !variable->dims)
        return false;
    *type = types[variable->class_type - MAT_C_DOUBLE];
    return true;
}

static double elements_of(const matvar_t *variable)
{
    double count = variable->dims ? 1 : 0;
    for (int axis = 0; variable->dims && axis < variable->rank; axis++)
        count *= (double)variable->dims[axis];
    return count;
}

static size_t children_of(const matvar_t *variable)
{
    bool nests = variable->class_type == MAT_C_STRUCT || variable->class_type == MAT_C_CELL;
    return nests && variable->data ? variable->nbytes / sizeof(matvar_t *) : 0;
}

static volute_status claim(bundle *b, const matvar_t *variable, const char *name, size_t stored, int depth)
{
    volute_number_type type = VOLUTE_FLOAT64;
    if (number_type_of(variable, &type) && elements_of(variable) > (double)stored)
        return fail(VOLUTE_ERROR_INPUT, "%s: '%.60s' claims %.3g values, more than the file can hold",
                    b->source, name, elements_of(variable));
    if (number_type_of(variable, &type))
        return bundle_claim(
            b, name, elements_of(variable) * (double)number_bytes(type) * (variable->isComplex ? 2 : 1));
    for (size_t i = 0; i < children_of(variable) && depth < MAX_DEPTH; i++)
        if (((matvar_t **)variable->data)[i])
            TRY(claim(b, ((matvar_t **)variable->data)[i], name, stored, depth + 1));
    return VOLUTE_OK;
}

static volute_status add_numbers(bundle *b, const matvar_t *variable, const char *name,
                                 volute_number_type type)
{
    volute_array array = VOLUTE_ARRAY_INIT;
    const mat_complex_split_t *parts = variable->isComplex ? variable->data : NULL;
    array.type = type;
    array.rank = variable->rank;
    memcpy(array.shape, variable->dims, (size_t)array.rank * sizeof *array.shape);
    array_pack(&array, parts ? parts->Re : variable->data, false, true);
    array.imag = parts ? parts->Im : NULL;
    if (array_count(&array) && (!array.real || array_count(&array) > variable->nbytes / number_bytes(type)))
        return damaged(b);
    return bundle_add(b, name, array);
}

static volute_status add_variable(bundle *b, matvar_t *variable, const char *name, int depth)
{
    volute_number_type type = VOLUTE_FLOAT64;
    bool numeric = number_type_of(variable, &type);
    if (!bundle_wants(b, name) || (!numeric && !children_of(variable)) || depth > MAX_DEPTH) {
        bundle_pass_over(b, name);
        return VOLUTE_OK;
    }
    if (numeric)
        return add_numbers(b, variable, name, type);
    /* Members are named s.field; those of a struct array or a cell count from 1, as in s.2.field and c.2. */
    bool is_struct = variable->class_type == MAT_C_STRUCT;
    size_t fields = is_struct ? matio.Mat_VarGetNumberOfFields(variable) : 1;
    char *const *names = is_struct ? matio.Mat_VarGetStructFieldnames(variable) : NULL;
    for (size_t i = 0; fields && i < children_of(variable); i++) {
        char member[256] = "";
        APPEND(member, "%s", name);
        if (!is_struct || children_of(variable) > fields)
            APPEND(member, ".%zu", i / fields + 1);
        if (names && names[i % fields])
            APPEND(member, ".%s", names[i % fields]);
        if (((matvar_t **)variable->data)[i])
            TRY(add_variable(b, ((matvar_t **)variable->data)[i], member, depth + 1));
    }
    return VOLUTE_OK;
}

static void free_variable(void *variable)
{
    matio.Mat_VarFree(variable);
}

static volute_status read_variables(bundle *b, mat_t *file)
{
    size_t at = FIRST_VARIABLE, stored = 0;
    for (matvar_t *variable; (variable = matio.Mat_VarReadNextInfo(file)); at += 8 + tag_word(b, at, 1)) {
        const char *name = variable->name ? variable->name : "";
        volute_number_type type = VOLUTE_FLOAT64;
        TRY(bundle_own(b, variable, free_variable));
        if (!*name)
            continue; /* MATLAB's own store of objects */
        if (bundle_wants(b, name) && (number_type_of(variable, &type) || children_of(variable))) {
            TRY(measure_variable(b, at, name, &stored));
            TRY(claim(b, variable, name, stored, 0));
            if (matio.Mat_VarReadDataAll(file, variable) != 0 && !children_of(variable))
                return damaged(b);
        }
        TRY(add_variable(b, variable, name, 0));
    }
    return complaint[0] && !b->count ? damaged(b) : VOLUTE_OK;
}

typedef struct {
    const unsigned char *at;
    size_t size;
    uint32_t type;
} element;

/* Takes the next element off the front of another. If none is left, its type is 0. */
static element take_element(element *from)
{
    uint32_t tag[2] = {0, 0};
    if (from->size >= sizeof tag)
        memcpy(tag, from->at, sizeof tag);
    bool is_short = tag[0] >> 16;
    size_t head = is_short ? 4 : 8, size = is_short ? tag[0] >> 16 : tag[1];
    if (!tag[0] || size > (is_short ? 4 : from->size - head))
        return (element){0};
    element taken = {from->at + head, size, tag[0] & 0xffff};
    size_t step = MIN(taken.type == MAT_T_COMPRESSED ? head + size : round_up(head + size, 8), from->size);
    from->at += step;
    from->size -= step;
    return taken;
}

/* Returns false unless the matrix is of floats that are stored as such, and has a name. */
static bool parse_floats(element matrix, volute_array *array, char name[64])
{
    element flags = take_element(&matrix), sides = take_element(&matrix), text = take_element(&matrix),
            real = take_element(&matrix), imag = take_element(&matrix);
    if (flags.size != 8 || sides.type != MAT_T_INT32 || sides.size < 8 || sides.size / 4 > VOLUTE_MAX_RANK ||
        !text.size || text.size > 63)
        return false;
    bool is_single = flags.at[0] == MAT_C_SINGLE, is_complex = flags.at[1] & MAT_F_COMPLEX >> 8;
    *array = (volute_array)VOLUTE_ARRAY_INIT;
    array->type = is_single ? VOLUTE_FLOAT32 : VOLUTE_FLOAT64;
    for (; (size_t)array->rank < sides.size / 4; array->rank++) {
        uint32_t side = 0;
        memcpy(&side, sides.at + 4 * (size_t)array->rank, sizeof side);
        array->shape[array->rank] = side;
    }
    if ((!is_single && flags.at[0] != MAT_C_DOUBLE) ||
        real.type != (is_single ? MAT_T_SINGLE : MAT_T_DOUBLE) || !real.size ||
        real.size / number_bytes(array->type) != array_count(array) ||
        (is_complex && (imag.type != real.type || imag.size != real.size)))
        return false;
    array_pack(array, real.at, false, true);
    array->imag = is_complex ? imag.at : NULL;
    memcpy(name, text.at, text.size);
    name[text.size] = '\0';
    return true;
}

/* Loading matio takes as long as a tenth of a small reconstruction. So a small file with one array of floats,
 * such as a gradient response, is read here. Any other leaves the bundle empty, and that includes a damaged
 * one. */
static volute_status read_plain(bundle *b)
{
    if (b->file.size <= FIRST_VARIABLE || b->file.size > MOST_PLAIN_BYTES || b->file.bytes[126] != 'I' ||
        __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__)
        return VOLUTE_OK;
    element rest = {b->file.bytes + FIRST_VARIABLE, b->file.size - FIRST_VARIABLE, 0},
            only = take_element(&rest);
    SCOPED unsigned char *unpacked = NULL;
    if (rest.size)
        return VOLUTE_OK;
    if (only.type == MAT_T_COMPRESSED) {
        uLongf size = MOST_PLAIN_BYTES;
        unpacked = malloc(size);
        if (!unpacked || uncompress(unpacked, &size, only.at, only.size) != Z_OK)
            return VOLUTE_OK;
        only = take_element(&(element){unpacked, size, 0});
    }
    volute_array array;
    char name[64];
    if (only.type != MAT_T_MATRIX || !parse_floats(only, &array, name) || !bundle_wants(b, name))
        return VOLUTE_OK;
    void *kept = NULL;
    size_t part = array_count(&array) * number_bytes(array.type);
    TRY(bundle_allocate(b, name, (double)part * (array.imag ? 2 : 1), &kept));
    array.real = memcpy(kept, array.real, part);
    array.imag = array.imag ? memcpy((char *)kept + part, array.imag, part) : NULL;
    return bundle_add(b, name, array);
}

volute_status mat_read(bundle *b)
{
    b->format = "MATLAB 5 to 7";
    TRY(check_lengths(b));
    TRY(read_plain(b));
    if (b->count)
        return VOLUTE_OK;
    TRY(matio_load());
    complaint[0] = '\0';
    matio.Mat_LogInitFunc("volute", keep_complaint);
    SCOPED_BY(memory_file_close) memory_file copy = {0};
    if (!b->file.mapped)
        TRY(memory_file_open(&copy, b->file.bytes, b->file.size));
    mat_t *file = matio.Mat_Open(b->file.mapped ? b->source : copy.path, MAT_ACC_RDONLY);
    if (!file)
        return damaged(b);
    volute_status status = read_variables(b, file);
    matio.Mat_Close(file);
    return status;
}
