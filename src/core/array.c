#include "core/array.h"

#include <stdint.h>
#include <string.h>

#include "core/text.h"

size_t number_bytes(volute_number_type type)
{
    static const unsigned char bytes[] = {4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 2};
    return (size_t)type < sizeof bytes ? bytes[type] : 0;
}

size_t array_count(const volute_array *array)
{
    size_t count = 1;
    bool overflow = false;
    for (int axis = 0; axis < array->rank; axis++) {
        if (array->shape[axis] == 0)
            return 0;
        overflow = __builtin_mul_overflow(count, array->shape[axis], &count) || overflow;
    }
    return overflow ? SIZE_MAX : count;
}

size_t array_bytes(const volute_array *array)
{
    return array_count(array) * number_bytes(array->type) * (array->imag ? 2 : 1);
}

void array_pack(volute_array *array, const void *data, bool is_complex, bool first_axis_fastest)
{
    size_t stride = number_bytes(array->type);
    array->real = data;
    array->imag = is_complex ? (const char *)data + stride : NULL;
    stride *= is_complex ? 2 : 1;
    for (int i = 0; i < array->rank; i++) {
        int axis = first_axis_fastest ? i : array->rank - 1 - i;
        array->strides[axis] = (ptrdiff_t)stride;
        stride *= array->shape[axis];
    }
}

volute_array array_of_floats(const char *name, const void *data, bool is_complex, int rank,
                             const size_t *shape)
{
    volute_array array = VOLUTE_ARRAY_INIT;
    array.name = name;
    array.rank = rank;
    memcpy(array.shape, shape, (size_t)rank * sizeof *shape);
    array_pack(&array, data, is_complex, false);
    return array;
}

volute_array array_squeezed(const volute_array *array)
{
    volute_array out = *array;
    out.rank = 0;
    for (int axis = 0; axis < array->rank; axis++) {
        if (array->shape[axis] == 1)
            continue;
        out.shape[out.rank] = array->shape[axis];
        out.strides[out.rank] = array->strides[axis];
        out.axes[out.rank++] = array->axes[axis];
    }
    return out;
}

static double from_half(uint16_t bits)
{
    int exponent = bits >> 10 & 31, fraction = bits & 1023;
    double magnitude = exponent == 31 ? fraction ? NAN : INFINITY
                       : exponent     ? ldexp(1024 + fraction, exponent - 25)
                                      : ldexp(fraction, -24);
    return bits >> 15 ? -magnitude : magnitude;
}

double array_number(const volute_array *array, const void *at)
{
    union {
        unsigned char bytes[8];
        float f32;
        double f64;
        int16_t i16;
        int32_t i32;
        int64_t i64;
        uint16_t u16;
        uint32_t u32;
        uint64_t u64;
    } value = {{0}};
    if (array->type == VOLUTE_FLOAT32 && !array->swapped) {
        memcpy(&value.f32, at, sizeof value.f32);
        return value.f32;
    }
    size_t size = number_bytes(array->type);
    for (size_t i = 0; i < size; i++)
        value.bytes[i] = ((const unsigned char *)at)[array->swapped ? size - 1 - i : i];
    switch (array->type) {
    case VOLUTE_FLOAT32:
        return value.f32;
    case VOLUTE_FLOAT64:
        return value.f64;
    case VOLUTE_INT8:
        return value.bytes[0] < 128 ? value.bytes[0] : value.bytes[0] - 256;
    case VOLUTE_INT16:
        return value.i16;
    case VOLUTE_INT32:
        return value.i32;
    case VOLUTE_INT64:
        return (double)value.i64;
    case VOLUTE_UINT8:
        return value.bytes[0];
    case VOLUTE_UINT16:
        return value.u16;
    case VOLUTE_UINT32:
        return value.u32;
    case VOLUTE_UINT64:
        return (double)value.u64;
    default:
        return from_half(value.u16);
    }
}

void array_read_line(const volute_array *array, const void *first, ptrdiff_t stride, size_t count, float *out,
                     size_t step)
{
    const char *at = first;
    if (array->type == VOLUTE_FLOAT32 && !array->swapped) {
        for (size_t i = 0; i < count; i++)
            memcpy(&out[i * step], at + (ptrdiff_t)i * stride, sizeof *out);
    } else if (array->type == VOLUTE_FLOAT64 && !array->swapped) {
        for (size_t i = 0; i < count; i++) {
            double value = 0;
            memcpy(&value, at + (ptrdiff_t)i * stride, sizeof value);
            out[i * step] = (float)value;
        }
    } else {
        for (size_t i = 0; i < count; i++)
            out[i * step] = (float)array_number(array, at + (ptrdiff_t)i * stride);
    }
}

ptrdiff_t array_offset(const volute_array *array, size_t index)
{
    ptrdiff_t offset = 0;
    for (int axis = array->rank - 1; axis >= 0; axis--) {
        if (array->shape[axis] == 1)
            continue;
        offset += (ptrdiff_t)(index % array->shape[axis]) * array->strides[axis];
        index /= array->shape[axis];
    }
    return offset;
}

void array_read_unchecked(const volute_array *array, cfloat *out)
{
    volute_array a = array_squeezed(array);
    size_t count = array_count(&a), line = a.rank ? a.shape[a.rank - 1] : 1;
    ptrdiff_t stride = a.rank ? a.strides[a.rank - 1] : 0;
    bool is_packed = a.type == VOLUTE_FLOAT32 && !a.swapped && stride == sizeof *out &&
                     a.imag == (const char *)a.real + sizeof out->re;
    if (!a.imag)
        memset(out, 0, count * sizeof *out);
    for (size_t i = 0; i < count; i += line) {
        ptrdiff_t offset = array_offset(&a, i);
        if (is_packed)
            memcpy(out + i, (const char *)a.real + offset, line * sizeof *out);
        else
            array_read_line(&a, (const char *)a.real + offset, stride, line, &out[i].re, 2);
        if (a.imag && !is_packed)
            array_read_line(&a, (const char *)a.imag + offset, stride, line, &out[i].im, 2);
    }
}

bool array_is_all_nan(const volute_array *array)
{
    for (size_t i = 0, count = array_count(array); i < count; i++)
        if (!isnan(array_number(array, (const char *)array->real + array_offset(array, i))))
            return false;
    return true;
}

volute_status array_read_all(const volute_array *array, cfloat *out)
{
    size_t count = array_count(array);
    array_read_unchecked(array, out);
    size_t bad = first_not_finite((const float *)out, 2 * count);
    if (bad < 2 * count)
        return fail(VOLUTE_ERROR_INPUT, "%s: element %zu is %g; every value must be finite",
                    array_label(array).text, bad / 2, ((const float *)out)[bad]);
    return VOLUTE_OK;
}

label array_label(const volute_array *array)
{
    label out = {""};
    bool source = array->source && *array->source, name = array->name && *array->name;
    /* Of a long path, the end says most. */
    size_t skipped = source && strlen(array->source) > 220 ? strlen(array->source) - 220 : 0;
    APPEND(out.text, "%s%s%s%.90s", skipped ? "..." : "", source ? array->source + skipped : "",
           source && name ? ":" : "",
           name     ? array->name
           : source ? ""
                    : "the array");
    return out;
}

label array_shape_label(const volute_array *array)
{
    label out = {""};
    int rank = array->rank;
    while (rank > 2 && array->shape[rank - 1] == 1)
        rank--;
    for (int axis = 0; axis < rank; axis++)
        APPEND(out.text, "%s%zu", axis ? " x " : "", array->shape[axis]);
    if (rank == 0)
        APPEND(out.text, "1");
    return out;
}

void array_relax(const volute_array *array)
{
    enum { STEPS = 128 };
    static _Thread_local unsigned steps;
    if (array->relax && ++steps % STEPS == 0)
        array->relax(array->owner);
}
