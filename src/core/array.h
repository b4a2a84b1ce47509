/* Reading numbers out of a volute_array, whatever their type and order. */
#ifndef CORE_ARRAY_H
#define CORE_ARRAY_H

#include <volute/scan.h>

#include "core/error.h"
#include "core/numbers.h"

size_t number_bytes(volute_number_type type);

/* SIZE_MAX if the product overflows. */
size_t array_count(const volute_array *array);

/* Of its numbers, as if they were packed. */
size_t array_bytes(const volute_array *array);

/* Describes packed elements at `data`, given type, rank and shape. Complex parts are interleaved. */
void array_pack(volute_array *array, const void *data, bool is_complex, bool first_axis_fastest);

/* A packed array of this machine's floats, last axis fastest. */
volute_array array_of_floats(const char *name, const void *data, bool is_complex, int rank,
                             const size_t *shape);

/* Drops the axes of length 1. */
volute_array array_squeezed(const volute_array *array);

/* The number at `at`, which points into the array. */
double array_number(const volute_array *array, const void *at);

/* Converts `count` numbers, which lie `stride` bytes apart, to floats that lie `step` floats apart. */
void array_read_line(const volute_array *array, const void *first, ptrdiff_t stride, size_t count, float *out,
                     size_t step);

/* Call this at each step of a pass that may go all over a large array. */
void array_relax(const volute_array *array);

/* All elements, last axis fastest. Fails, naming the array, on a value that is not finite. */
volute_status array_read_all(const volute_array *array, cfloat *out);

/* Does the same, and lets any value pass. */
void array_read_unchecked(const volute_array *array, cfloat *out);

/* This looks at the real parts alone. */
bool array_is_all_nan(const volute_array *array);

/* The byte offset of an element, counted with the last axis fastest. */
ptrdiff_t array_offset(const volute_array *array, size_t index);

typedef struct {
    char text[320];
} label;

/* "scan.mat:d1", and "2048 x 16". */
label array_label(const volute_array *array);
label array_shape_label(const volute_array *array);

#endif
