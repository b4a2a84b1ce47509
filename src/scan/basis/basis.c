/* With the entries as the rows of D, the basis is the leading eigenvectors of the Gram matrix D^H D. Only a
 * few are needed, so they come from subspace iteration, which never forms that matrix. */
#include "scan/basis/basis.h"

#include <string.h>

#include "core/maths/linear.h"
#include "core/memory.h"
#include "core/random.h"
#include "core/text.h"

/* The basis is made from an even subset of the entries with about this many values in all. */
enum { SUBSET_VALUES = 1 << 22, FEWEST_ENTRIES = 1024, BLOCK = 128 };

/* Each pass shrinks a vector's error by the ratio of the first eigenvalue past the spare ones to its own. */
enum { SPARE_VECTORS = 10, PASSES = 3 };

volute_status basis_read(const volute_array *table, cfloat **vectors)
{
    size_t rank = table->shape[0], steps = table->shape[1];
    if (rank > MAX_RANK_OF_BASIS)
        return fail(VOLUTE_ERROR_LIMIT,
                    "--basis %s has %zu vectors, and the limit is %d; keep the first few, or give signals as "
                    "--dictionary",
                    array_label(table).text, rank, MAX_RANK_OF_BASIS);
    TRY(ALLOCATE(*vectors, rank * steps));
    TRY(array_read_all(table, *vectors));
    for (size_t j = 0; j < rank; j++)
        if (total_power(*vectors + j * steps, steps) == 0)
            return fail(VOLUTE_ERROR_INPUT,
                        "vector %zu of --basis %s is all zeros, so no sample says anything about its image",
                        j, array_label(table).text);
    return VOLUTE_OK;
}

typedef struct {
    cfloat *values; /* [count][steps] */
    size_t count, steps;
    double energy; /* the number of entries that are not all zeros */
} subset;

static void subset_free(subset *s)
{
    free(s->values);
}

/* The golden ratio keeps the subset out of step with a grid of parameters. */
static size_t entry_at(size_t index, size_t count, size_t entries)
{
    double place = ((double)index + golden_share(index)) * (double)entries / (double)count;
    return count == entries ? index : MIN((size_t)place, entries - 1);
}

static void read_values(const volute_array *d, ptrdiff_t offset, size_t count, cfloat *out)
{
    array_relax(d);
    array_read_line(d, (const char *)d->real + offset, d->strides[1], count, &out->re, 2);
    if (d->imag)
        array_read_line(d, (const char *)d->imag + offset, d->strides[1], count, &out->im, 2);
}

static volute_status read_subset(const volute_array *d, subset *s)
{
    size_t entries = d->shape[0], steps = d->shape[1];
    *s = (subset){.count = MIN(entries, MAX(SUBSET_VALUES / steps, FEWEST_ENTRIES)), .steps = steps};
    TRY(ALLOCATE(s->values, s->count * steps));
    /* The file is read in its own order, which from MATLAB is a step at a time. */
    size_t run = labs(d->strides[1]) > labs(d->strides[0]) && entries > s->count ? 1 : steps;
    for (size_t t = 0; t < steps; t += run)
        for (size_t i = 0; i < s->count; i++)
            read_values(
                d, (ptrdiff_t)entry_at(i, s->count, entries) * d->strides[0] + (ptrdiff_t)t * d->strides[1],
                run, s->values + i * steps + t);
    for (size_t i = 0; i < s->count; i++) {
        cfloat *entry = s->values + i * steps;
        size_t bad = first_not_finite((const float *)entry, 2 * steps);
        if (bad < 2 * steps)
            return fail(VOLUTE_ERROR_INPUT, "%s: step %zu of entry %zu is %g; every value must be finite",
                        array_label(d).text, bad / 2, entry_at(i, s->count, entries), ((float *)entry)[bad]);
        double power = total_power(entry, steps), factor = power > 0 ? 1 / sqrt(power) : 0;
        for (size_t t = 0; t < steps; t++)
            entry[t] = cscale(entry[t], factor);
        s->energy += power > 0;
    }
    return s->energy > 0 ? VOLUTE_OK
                         : fail(VOLUTE_ERROR_INPUT, "--dictionary %s is all zeros", array_label(d).text);
}

/* Writes out = q D^H D, for q[width][steps]. */
static volute_status apply_gram(const subset *s, const zdouble *q, size_t width, zdouble *out)
{
    size_t steps = s->steps;
    SCOPED zdouble *block = NULL;
    SCOPED zdouble *shares = NULL;
    SCOPED zdouble *part = NULL;
    TRY(ALLOCATE(block, BLOCK * steps));
    TRY(ALLOCATE(shares, BLOCK * width));
    TRY(ALLOCATE(part, width * steps));
    memset(out, 0, width * steps * sizeof *out);
    for (size_t first = 0; first < s->count; first += BLOCK) {
        size_t count = MIN(BLOCK, s->count - first);
        for (size_t i = 0; i < count * steps; i++)
            block[i] = widen(s->values[first * steps + i]);
        TRY(matrix_product(q, block, ADJOINT, width, steps, count, shares));
        TRY(matrix_product(shares, block, AS_IT_IS, width, count, steps, part));
        for (size_t i = 0; i < width * steps; i++)
            out[i] += part[i];
    }
    return VOLUTE_OK;
}

static zdouble inner_product(const zdouble *a, const zdouble *b, size_t count)
{
    zdouble sum = 0;
    for (size_t t = 0; t < count; t++)
        sum += a[t] * conj(b[t]);
    return sum;
}

/* Makes the rows orthonormal. A trace of noise keeps them apart where they span too few dimensions, and makes
 * a random start of rows that are zero. */
static void orthonormalise(zdouble *q, size_t width, size_t steps)
{
    uint64_t noise = 1;
    for (zdouble *row = q; row < q + width * steps; row += steps) {
        double length = sqrt(creal(inner_product(row, row, steps)));
        for (size_t t = 0; t < steps; t++)
            row[t] += (length > 0 ? 1e-11 * length : 1) * (random_uniform(&noise) - 0.5);
        for (int round = 0; round < 2; round++) {
            for (const zdouble *earlier = q; earlier < row; earlier += steps) {
                zdouble share = inner_product(row, earlier, steps);
                for (size_t t = 0; t < steps; t++)
                    row[t] -= share * earlier[t];
            }
        }
        length = sqrt(creal(inner_product(row, row, steps)));
        for (size_t t = 0; t < steps; t++)
            row[t] /= length;
    }
}

/* Writes vectors[width][steps] and their energies, the largest first. */
static volute_status leading_vectors(const subset *s, size_t width, zdouble *vectors, double *energies)
{
    SCOPED zdouble *q = NULL;
    SCOPED zdouble *small = NULL;
    TRY(ALLOCATE(q, width * s->steps));
    TRY(ALLOCATE(small, width * width));
    for (int pass = 0; pass < PASSES; pass++) {
        if (pass)
            memcpy(q, vectors, width * s->steps * sizeof *q);
        orthonormalise(q, width, s->steps);
        TRY(apply_gram(s, q, width, vectors));
    }
    TRY(matrix_product(vectors, q, ADJOINT, width, s->steps, width, small));
    TRY(hermitian_eigen(small, width, energies));
    for (size_t i = 0; i < width * width; i++)
        small[i] = conj(small[i]);
    return matrix_product(small, q, AS_IT_IS, width, width, s->steps, vectors);
}

/* LAPACK leaves a vector's phase open. This makes its first value of nearly the largest size positive. */
static void write_with_fixed_phase(const zdouble *vector, size_t steps, cfloat *out)
{
    double largest = 0;
    size_t at = 0;
    for (size_t t = 0; t < steps; t++)
        largest = fmax(largest, cabs(vector[t]));
    while (cabs(vector[at]) < 0.99 * largest)
        at++;
    zdouble turn = conj(vector[at]) / cabs(vector[at]);
    for (size_t t = 0; t < steps; t++)
        out[t] = narrow(vector[t] * turn);
}

volute_status basis_of_dictionary(const volute_array *dictionary, size_t *rank, double *energy,
                                  cfloat **vectors)
{
    size_t entries = dictionary->shape[0], steps = dictionary->shape[1];
    if (*rank > MIN(entries, steps))
        return fail(VOLUTE_ERROR_INPUT, "--rank is %zu, and the dictionary has only %zu %s", *rank,
                    MIN(entries, steps), entries < steps ? "entries" : "steps");
    size_t most = *rank ? *rank : MIN(MIN(entries, steps), MAX_RANK_OF_BASIS),
           width = MIN(most + SPARE_VECTORS, steps), kept = 0;
    double energies[MAX_RANK_OF_BASIS + SPARE_VECTORS];
    SCOPED_BY(subset_free) subset s = {0};
    SCOPED zdouble *found = NULL;
    TRY(read_subset(dictionary, &s));
    TRY(ALLOCATE(found, width * steps));
    TRY(leading_vectors(&s, width, found, energies));
    for (*energy = 0; kept < most && (*rank || *energy < USUAL_ENERGY); kept++)
        *energy += energies[kept] / s.energy;
    *rank = kept;
    TRY(ALLOCATE(*vectors, kept * steps));
    for (size_t j = 0; j < kept; j++)
        write_with_fixed_phase(found + j * steps, steps, *vectors + j * steps);
    for (size_t i = 0; !dictionary->imag && i < kept * steps; i++)
        (*vectors)[i].im = 0;
    return VOLUTE_OK;
}
