#include "scan/quantities/compression.h"

#include <limits.h>

#include "core/array.h"
#include "core/maths/linear.h"
#include "core/memory.h"

/* A block is no power of two long, so that its columns do not share lines of the cache. */
enum { BLOCK = 120, BLOCKS_FOR_EACH_REPORT = 64 };

volute_status tell_count(volute_progress_fn *progress, void *user, const char *stage, size_t done,
                         size_t count)
{
    volute_progress state = {.iteration = (int)MIN(done, INT_MAX),
                             .limit = (int)MIN(count, INT_MAX),
                             .criterion = NAN,
                             .change = NAN,
                             .stage = stage,
                             .expected = (double)count,
                             .seconds_left = NAN};
    return !progress || progress(user, &state) ? VOLUTE_OK : fail(VOLUTE_CANCELLED, "cancelled");
}

/* Writes one part of `count` entries as block[steps][count], reading in the order of the memory. */
static void read_block(const volute_array *d, const char *part, size_t first, size_t count, float *block)
{
    size_t steps = d->shape[1];
    part += (ptrdiff_t)first * d->strides[0];
    if (labs(d->strides[0]) < labs(d->strides[1])) {
        for (size_t t = 0; t < steps; t++) {
            array_relax(d);
            array_read_line(d, part + (ptrdiff_t)t * d->strides[1], d->strides[0], count, block + t * count,
                            1);
        }
        return;
    }
    for (size_t i = 0; i < count; i++) {
        array_relax(d);
        array_read_line(d, part + (ptrdiff_t)i * d->strides[0], d->strides[1], steps, block + i, count);
    }
}

/* Writes the conjugate basis as a real matrix, which takes the real and then any imaginary parts of a
 * signal to those of its coefficients. Returns its rows, which are `rank` if all is real. */
static size_t as_real_matrix(const cfloat *basis, size_t rank, size_t steps, size_t parts, float *matrix)
{
    bool is_real = parts == 1;
    for (size_t j = 0; j < rank; j++) {
        float *real = matrix + j * parts * steps, *imaginary = real + rank * parts * steps;
        for (size_t t = 0; t < steps; t++) {
            cfloat value = basis[j * steps + t];
            is_real &= value.im == 0;
            real[t] = value.re;
            imaginary[t] = -value.im;
            if (parts == 2) {
                real[steps + t] = value.im;
                imaginary[steps + t] = value.re;
            }
        }
    }
    return is_real ? rank : 2 * rank;
}

volute_status compress_dictionary(const volute_array *dictionary, const cfloat *basis, size_t rank,
                                  cfloat *compressed, volute_progress_fn *progress, void *user)
{
    size_t entries = dictionary->shape[0], steps = dictionary->shape[1], parts = dictionary->imag ? 2 : 1;
    SCOPED float *matrix = NULL;
    SCOPED float *block = NULL;
    SCOPED float *product = NULL;
    TRY(ALLOCATE(matrix, 2 * rank * parts * steps));
    TRY(ALLOCATE(block, parts * steps * BLOCK));
    TRY(ALLOCATE(product, 2 * rank * BLOCK));
    size_t rows = as_real_matrix(basis, rank, steps, parts, matrix);
    for (size_t first = 0; first < entries; first += BLOCK) {
        size_t count = MIN(BLOCK, entries - first);
        if (first / BLOCK % BLOCKS_FOR_EACH_REPORT == 0)
            TRY(tell_count(progress, user, "dictionary", first, entries));
        read_block(dictionary, dictionary->real, first, count, block);
        if (dictionary->imag)
            read_block(dictionary, dictionary->imag, first, count, block + steps * count);
        TRY(float_matrix_product(matrix, block, rows, parts * steps, count, product));
        size_t bad = first_not_finite(product, rows * count);
        if (bad < rows * count)
            return fail(VOLUTE_ERROR_INPUT, "--dictionary %s: entry %zu has a value that is not finite",
                        array_label(dictionary).text, first + bad % count);
        for (size_t i = 0; i < count; i++)
            for (size_t j = 0; j < rank; j++)
                compressed[(first + i) * rank + j] =
                    (cfloat){product[j * count + i], rows > rank ? product[(rank + j) * count + i] : 0};
    }
    return VOLUTE_OK;
}
