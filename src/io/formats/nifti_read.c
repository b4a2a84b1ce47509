/* Reads NIfTI-1 and NIfTI-2, plain or packed with gzip, as one array with the axes (x, y, z, ...). */
#include <limits.h>
#include <string.h>
#define ZLIB_CONST
#include <zlib.h>

#include "core/memory.h"
#include "core/text.h"
#include "io/formats/read.h"

#define PROTON_HERTZ_PER_TESLA 42.577478e6

enum { LONGEST_HEADER = 540, MOST_AXES = 7, IN_SCANNER = 1, ALIGNED = 2, METRES = 1, MICRONS = 3 };

/* The two versions have the same fields, with other types and at other offsets. */
typedef struct {
    size_t bytes;
    const char *magic;
    volute_number_type length_type, real_type, code_type, start_type, units_type;
    size_t magic_at, datatype, dim, pixdim, start, slope, units, codes, quaternion, rows;
} header_layout;

static const header_layout layouts[] = {
    {348, "n+1", VOLUTE_INT16, VOLUTE_FLOAT32, VOLUTE_INT16, VOLUTE_FLOAT32, VOLUTE_UINT8, 344, 70, 40, 76,
     108, 112, 123, 252, 256, 280},
    {540, "n+2", VOLUTE_INT64, VOLUTE_FLOAT64, VOLUTE_INT32, VOLUTE_INT64, VOLUTE_UINT32, 4, 12, 16, 104, 168,
     176, 500, 344, 352, 400},
};

typedef struct {
    unsigned char bytes[LONGEST_HEADER];
    const header_layout *at;
    bool swapped;
} header;

/* Returns number `index` of the field that begins at `offset`. */
static double field(const header *h, volute_number_type type, size_t offset, size_t index)
{
    return array_number(&(volute_array){.type = type, .swapped = h->swapped},
                        h->bytes + offset + index * number_bytes(type));
}

static double real_field(const header *h, size_t offset, size_t index)
{
    return field(h, h->at->real_type, offset, index);
}

static bool is_packed(const blob *file)
{
    return file->size > 2 && memcmp(file->bytes, "\x1f\x8b", 2) == 0;
}

/* Writes the first `size` bytes of what the file unpacks to, and returns how many there were. It returns 0
 * if it meets damage. */
static size_t unpack(const blob *file, unsigned char *out, size_t size)
{
    z_stream z = {.next_in = file->bytes, .next_out = out};
    if (inflateInit2(&z, 16 + MAX_WBITS) != Z_OK)
        return 0;
    int status = Z_OK;
    while (status == Z_OK && z.next_out < out + size) {
        z.avail_in = (uInt)MIN((size_t)(file->bytes + file->size - z.next_in), UINT_MAX);
        z.avail_out = (uInt)MIN((size_t)(out + size - z.next_out), UINT_MAX);
        status = inflate(&z, Z_NO_FLUSH);
        /* Some packers write several streams in a row. */
        if (status == Z_STREAM_END)
            status = inflateReset(&z);
    }
    inflateEnd(&z);
    return status == Z_DATA_ERROR ? 0 : (size_t)(z.next_out - out);
}

static bool read_header(const blob *file, header *h)
{
    size_t size = MIN(file->size, sizeof h->bytes);
    if (is_packed(file))
        size = unpack(file, h->bytes, sizeof h->bytes);
    else if (size)
        memcpy(h->bytes, file->bytes, size);
    for (size_t i = 0; i < 2 * COUNT_OF(layouts); i++) {
        h->at = &layouts[i / 2];
        h->swapped = i % 2;
        if (size >= h->at->bytes && field(h, VOLUTE_INT32, 0, 0) == (double)h->at->bytes &&
            memcmp(h->bytes + h->at->magic_at, h->at->magic, 4) == 0)
            return true;
    }
    return false;
}

bool is_nifti(const blob *file)
{
    return read_header(file, &(header){0});
}

size_t nifti_stem(const char *name)
{
    return ends_with(name, ".nii") ? strlen(name) - 4 : ends_with(name, ".nii.gz") ? strlen(name) - 7 : 0;
}

static volute_status describe(const bundle *b, const header *h, volute_array *array, bool *is_complex)
{
    static const struct {
        int code;
        volute_number_type type;
        bool is_complex;
    } types[] = {{2, VOLUTE_UINT8, false},    {4, VOLUTE_INT16, false},     {8, VOLUTE_INT32, false},
                 {16, VOLUTE_FLOAT32, false}, {32, VOLUTE_FLOAT32, true},   {64, VOLUTE_FLOAT64, false},
                 {256, VOLUTE_INT8, false},   {512, VOLUTE_UINT16, false},  {768, VOLUTE_UINT32, false},
                 {1024, VOLUTE_INT64, false}, {1280, VOLUTE_UINT64, false}, {1792, VOLUTE_FLOAT64, true}};
    int code = (int)field(h, VOLUTE_INT16, h->at->datatype, 0);
    double rank = field(h, h->at->length_type, h->at->dim, 0);
    size_t i = 0;
    while (i < COUNT_OF(types) && types[i].code != code)
        i++;
    if (i == COUNT_OF(types))
        return fail(VOLUTE_ERROR_INPUT,
                    "%s has NIfTI's data type %d, which volute does not read; save it as float32", b->source,
                    code);
    array->type = types[i].type;
    array->swapped = h->swapped;
    array->rank = (int)clamp(rank, 3, MOST_AXES);
    *is_complex = types[i].is_complex;
    for (size_t axis = 0; axis < (size_t)array->rank; axis++) {
        double length = (double)axis < rank ? field(h, h->at->length_type, h->at->dim, axis + 1) : 1;
        if (rank < 1 || rank > MOST_AXES || length < 1 || length > INT_MAX)
            return fail(VOLUTE_ERROR_INPUT, "%s is damaged: its NIfTI header has no valid shape", b->source);
        array->shape[axis] = (size_t)length;
    }
    array->axes[0] = VOLUTE_AXIS_X;
    array->axes[1] = VOLUTE_AXIS_Y;
    return VOLUTE_OK;
}

static volute_status find_values(bundle *b, const header *h, volute_array *array, bool is_complex)
{
    double start = fmax(field(h, h->at->start_type, h->at->start, 0), (double)h->at->bytes + 4),
           end = start + (double)array_count(array) * (double)number_bytes(array->type) * (1 + is_complex);
    const unsigned char *bytes = b->file.bytes;
    bool is_whole = end <= (double)b->file.size * (is_packed(&b->file) ? DEFLATE_RATIO : 1);
    if (is_whole && is_packed(&b->file)) {
        void *unpacked = NULL;
        /* Asking for one byte more makes zlib go on to the checksum. */
        TRY(bundle_allocate(b, "the image", end + 1, &unpacked));
        is_whole = unpack(&b->file, unpacked, (size_t)end + 1) >= (size_t)end;
        bytes = unpacked;
    }
    if (!is_whole)
        return fail(VOLUTE_ERROR_INPUT, "%s is cut short or damaged: its header describes %s values",
                    b->source, array_shape_label(array).text);
    array_pack(array, bytes + (size_t)start, is_complex, true);
    return VOLUTE_OK;
}

static volute_status rescale(bundle *b, volute_array *array, double slope, double intercept)
{
    size_t count = array_count(array) * (array->imag ? 2 : 1), step = number_bytes(array->type);
    void *memory = NULL;
    if (slope == 1 && intercept == 0)
        return VOLUTE_OK;
    TRY(bundle_allocate(b, "the image", (double)count * sizeof(float), &memory));
    float *values = memory;
    for (size_t i = 0; i < count; i++)
        values[i] = (float)(slope * array_number(array, (const char *)array->real + i * step) + intercept);
    array->type = VOLUTE_FLOAT32;
    array->swapped = false;
    array_pack(array, values, array->imag != NULL, true);
    return VOLUTE_OK;
}

static void read_quaternion(const header *h, double affine[3][4])
{
    double b = real_field(h, h->at->quaternion, 0), c = real_field(h, h->at->quaternion, 1),
           d = real_field(h, h->at->quaternion, 2), a = sqrt(fmax(1 - b * b - c * c - d * d, 0));
    const double turn[3][3] = {{a * a + b * b - c * c - d * d, 2 * (b * c - a * d), 2 * (b * d + a * c)},
                               {2 * (b * c + a * d), a * a + c * c - b * b - d * d, 2 * (c * d - a * b)},
                               {2 * (b * d - a * c), 2 * (c * d + a * b), a * a + d * d - b * b - c * c}};
    for (size_t i = 0; i < 3; i++) {
        for (size_t j = 0; j < 3; j++)
            affine[i][j] = turn[i][j] * real_field(h, h->at->pixdim, j + 1);
        affine[i][2] *= real_field(h, h->at->pixdim, 0) < 0 ? -1 : 1;
        affine[i][3] = real_field(h, h->at->quaternion, 3 + i);
    }
}

/* Of the header's two matrices, one in the scanner's coordinates counts before one that is aligned to another
 * image. That of an atlas is no place, and neither is the identity, which people write when they have none.
 */
static void read_place(const header *h, nifti_notes *notes)
{
    int qform = (int)field(h, h->at->code_type, h->at->codes, 0),
        sform = (int)field(h, h->at->code_type, h->at->codes, 1),
        unit = (int)fmod(field(h, h->at->units_type, h->at->units, 0), 8);
    bool has_rows = sform == IN_SCANNER || (sform == ALIGNED && qform != IN_SCANNER);
    if (!has_rows && qform != IN_SCANNER && qform != ALIGNED)
        return;
    read_quaternion(h, notes->affine.m);
    for (size_t i = 0; i < 12; i++) {
        double *entry = &notes->affine.m[i / 4][i % 4];
        *entry = has_rows ? real_field(h, h->at->rows, i) : *entry;
        notes->has_place = notes->has_place || *entry != (i / 4 == i % 4);
        *entry *= unit == METRES ? 1e3 : unit == MICRONS ? 1e-3 : 1;
    }
}

/* Copies the text under the key "Units", without the backslashes that JSON may put before a slash. */
static void read_units(const blob *sidecar, nifti_notes *notes)
{
    static const char key[] = "\"Units\"";
    const char *at = sidecar->size ? memmem(sidecar->bytes, sidecar->size, key, strlen(key)) : NULL;
    if (!at)
        return;
    const char *end = (const char *)sidecar->bytes + sidecar->size;
    for (at += strlen(key); at < end && strchr(": \t\r\n", *at);)
        at++;
    if (at == end || *at != '"')
        return;
    for (at++; at < end && *at != '"'; at++)
        if (*at != '\\')
            APPEND(notes->units, "%c", *at >= ' ' && *at <= '~' ? *at : '?');
}

/* Returns the factor that turns the values into Hz, and notes that unit, if they are in another of a field.
 */
static double convert_units(nifti_notes *notes)
{
    int unit = word_index("rad/s|T|Tesla", notes->units);
    if (unit < 0)
        return 1;
    memcpy(notes->units, "Hz", sizeof "Hz");
    return unit == 0 ? 1 / (2 * M_PI) : PROTON_HERTZ_PER_TESLA;
}

volute_status nifti_read(bundle *b, const blob *sidecar)
{
    header h = {0};
    volute_array array = VOLUTE_ARRAY_INIT;
    bool is_complex = false;
    void *memory = NULL;
    if (!read_header(&b->file, &h))
        return fail(VOLUTE_ERROR_INPUT, "%s is damaged: it does not begin as a NIfTI file does", b->source);
    TRY(describe(b, &h, &array, &is_complex));
    TRY(find_values(b, &h, &array, is_complex));
    TRY(bundle_allocate(b, "the header", sizeof(nifti_notes), &memory));
    nifti_notes *notes = memory;
    read_place(&h, notes);
    if (sidecar)
        read_units(sidecar, notes);
    double slope = real_field(&h, h.at->slope, 0), intercept = real_field(&h, h.at->slope, 1),
           factor = convert_units(notes);
    bool is_scaled = slope != 0 && isfinite(slope);
    TRY(rescale(b, &array, factor * (is_scaled ? slope : 1),
                is_scaled && isfinite(intercept) ? factor * intercept : 0));
    b->format = "NIfTI";
    b->nifti = notes;
    return bundle_add(b, "", array);
}
