#include "recon/calibrate/coil_mix.h"

#include <string.h>

#include "core/contention.h"
#include "core/maths/linear.h"
#include "core/memory.h"
#include "recon/fitted.h"

/* Automatic compression leaves enough coils to unfold with. */
enum { FEWEST_AUTOMATIC = 8, MOST_SAMPLES = 1 << 16 };

/* Below this, relative to the largest, a noise eigenvalue belongs to a dead or a duplicated coil. */
#define NULL_EIGENVALUE 1e-6

void mix_coils(const cfloat *matrix, size_t rows, size_t columns, const cfloat *in, size_t count,
               double factor, cfloat *out, int threads)
{
    enum { PIECE = 512 };
#pragma omp parallel for num_threads(usable_threads(threads)) if (count > 16 * (size_t)PIECE)
    for (size_t first = 0; first < count; first += PIECE) {
        size_t n = MIN(PIECE, count - first);
        for (size_t row = 0; row < rows; row++) {
            cfloat sum[PIECE];
            const cfloat *mixed = matrix ? memset(sum, 0, sizeof sum) : in + row * count + first;
            for (size_t column = 0; matrix && column < columns; column++)
                for (size_t i = 0; i < n; i++)
                    sum[i] =
                        cadd(sum[i], cmul(matrix[row * columns + column], in[column * count + first + i]));
            for (size_t i = 0; i < n; i++)
                out[row * count + first + i] = cscale(mixed[i], factor);
        }
    }
}

/* Finds the dominant eigenvector of a Hermitian matrix [n][n] by the power method; zero for a zero matrix. */
static void dominant_vector(const cfloat *matrix, size_t n, int steps, cfloat *vector)
{
    size_t strongest = 0;
    for (size_t i = 1; i < n; i++)
        strongest = matrix[i * n + i].re > matrix[strongest * n + strongest].re ? i : strongest;
    memset(vector, 0, n * sizeof *vector);
    vector[strongest].re = 1;
    cfloat next[VOLUTE_MAX_COILS];
    memset(next, 0, n * sizeof *next);
    for (int step = 0; step < steps; step++) {
        for (size_t i = 0; i < n; i++) {
            next[i] = (cfloat){0, 0};
            for (size_t j = 0; j < n; j++)
                next[i] = cadd(next[i], cmul(matrix[i * n + j], vector[j]));
        }
        double norm = sqrt(total_power(next, n)), change = 0;
        for (size_t i = 0; i < n; i++) {
            next[i] = cscale(next[i], norm > 0 ? 1 / norm : 0);
            change += cpower(cadd(next[i], cscale(vector[i], -1)));
            vector[i] = next[i];
        }
        if (change < 1e-8)
            break;
    }
}

/* Square matrices [n][n], in double. */
typedef struct {
    size_t n;
    zdouble *signal, *mix, *unmix, *vectors, *product;
    double *values;
} algebra;

/* out = a b, or a b^H. `out` may be either. */
static volute_status multiply(const algebra *w, const zdouble *a, const zdouble *b, operand_form of_b,
                              zdouble *out)
{
    TRY(matrix_product(a, b, of_b, w->n, w->n, w->n, w->product));
    memcpy(out, w->product, w->n * w->n * sizeof *out);
    return VOLUTE_OK;
}

/* Applies `by` to both sides of the signal's covariance. */
static volute_status transform(const algebra *w, const zdouble *by)
{
    TRY(multiply(w, by, w->signal, AS_IT_IS, w->signal));
    return multiply(w, w->signal, by, ADJOINT, w->signal);
}

/* out = the sum over the first `alive` eigenvectors v of (value / level)^power v v^H. */
static volute_status matrix_power(const algebra *w, size_t alive, double level, double power, zdouble *out)
{
    size_t n = w->n;
    for (size_t e = 0; e < n; e++) {
        double root = e < alive ? pow(w->values[e] / level, power / 2) : 0;
        for (size_t i = 0; i < n; i++)
            out[i * n + e] = root * w->vectors[e * n + i];
    }
    return multiply(w, out, out, ADJOINT, out);
}

/* The Hermitian inverse square root, so that each virtual coil stays close to its physical one. It is scaled
 * to leave the noise as loud as its median was, which keeps the image's units. */
static volute_status whiten(const algebra *w, const cfloat *noise, double *noise_power)
{
    size_t n = w->n, alive = 0;
    for (size_t i = 0; i < n * n; i++)
        w->vectors[i] = widen(noise[i]);
    TRY(hermitian_eigen(w->vectors, n, w->values));
    while (alive < n && w->values[alive] > NULL_EIGENVALUE * w->values[0])
        alive++;
    *noise_power = w->values[alive / 2];
    TRY(matrix_power(w, alive, *noise_power, -0.5, w->mix));
    TRY(matrix_power(w, alive, *noise_power, 0.5, w->unmix));
    return transform(w, w->mix);
}

static volute_status compress(const algebra *w, size_t keep, coil_mix *m)
{
    size_t n = w->n;
    memcpy(w->vectors, w->signal, n * n * sizeof *w->vectors);
    TRY(hermitian_eigen(w->vectors, n, w->values));
    double total = 0, dropped = 0;
    for (size_t e = 0; e < n; e++)
        total += w->values[e] = MAX(w->values[e], 0);
    while (m->kept > (keep ? keep : FEWEST_AUTOMATIC) &&
           (keep || dropped + w->values[m->kept - 1] <= COMPRESSION_LOSS * total))
        dropped += w->values[--m->kept];
    m->loss = total > 0 ? dropped / total : 0;
    for (size_t i = 0; i < n * n; i++)
        w->vectors[i] = conj(w->vectors[i]);
    TRY(multiply(w, w->vectors, w->mix, AS_IT_IS, w->mix));
    TRY(multiply(w, w->unmix, w->vectors, ADJOINT, w->unmix));
    return transform(w, w->vectors);
}

/* The top left corner, in single precision. */
static volute_status keep_corner(const algebra *w, const zdouble *from, size_t rows, size_t columns,
                                 double factor, shared_array *to)
{
    TRY(shared_create(to, rows * columns, sizeof(cfloat)));
    for (size_t i = 0; i < rows; i++)
        for (size_t j = 0; j < columns; j++)
            to->values[i * columns + j] = narrow(factor * from[i * w->n + j]);
    return VOLUTE_OK;
}

/* An eigenvector's phase is arbitrary. Here the first physical coil that has a fair share in it is real, so
 * that two scans of one object get the same, even in separate runs. */
static volute_status find_reference(const algebra *w, coil_mix *m)
{
    double trace = 0;
    for (size_t i = 0; i < w->n; i++)
        trace += creal(w->signal[i * w->n + i]);
    SCOPED_ARRAY(corner);
    cfloat physical[VOLUTE_MAX_COILS];
    TRY(keep_corner(w, w->signal, m->kept, m->kept, trace > 0 ? 1 / trace : 0, &corner));
    TRY(shared_create(&m->reference, m->kept, sizeof(cfloat)));
    cfloat *reference = m->reference.values;
    dominant_vector(corner.values, m->kept, 500, reference);
    mix_coils(m->unmix.values, m->coils, m->kept, reference, 1, 1, physical, 1);
    size_t first = 0;
    while (first + 1 < m->coils &&
           cpower(physical[first]) < 0.05 * total_power(physical, m->coils) / (double)m->coils)
        first++;
    cfloat rotation = phasor(-atan2f(physical[first].im, physical[first].re) / (2 * M_PI));
    for (size_t i = 0; i < m->kept; i++)
        reference[i] = cmul(reference[i], rotation);
    return VOLUTE_OK;
}

volute_status coil_mix_create(coil_mix *m, const cfloat *samples, size_t coils, size_t count,
                              const cfloat *noise, size_t keep)
{
    coil_mix_free(m);
    bool has_noise = noise && total_power(noise, coils * coils) > 0;
    *m = (coil_mix){.coils = coils, .kept = coils, .noise_power = has_noise ? noise->re : NAN};
    if (coils == 1)
        return VOLUTE_OK;
    size_t square = coils * coils;
    SCOPED zdouble *memory = NULL;
    SCOPED double *values = NULL;
    TRY(ALLOCATE(memory, 5 * square));
    TRY(ALLOCATE(values, coils));
    algebra w = {
        coils, memory, memory + square, memory + 2 * square, memory + 3 * square, memory + 4 * square,
        values};
    covariance(samples, coils, count, divide_up(count, MOST_SAMPLES) | 1, w.signal);
    for (size_t i = 0; i < coils; i++)
        w.mix[i * coils + i] = w.unmix[i * coils + i] = 1;
    bool compresses = coils > (keep ? keep : FEWEST_AUTOMATIC);
    if (has_noise)
        TRY(whiten(&w, noise, &m->noise_power));
    if (compresses)
        TRY(compress(&w, keep, m));
    if (has_noise || compresses) {
        TRY(keep_corner(&w, w.mix, m->kept, coils, 1, &m->mix));
        TRY(keep_corner(&w, w.unmix, coils, m->kept, 1, &m->unmix));
    }
    return find_reference(&w, m);
}

void coil_mix_assign(coil_mix *to, coil_mix from)
{
    shared_assign(&to->mix, from.mix);
    shared_assign(&to->unmix, from.unmix);
    shared_assign(&to->reference, from.reference);
    *to = from;
}

void coil_mix_free(coil_mix *m)
{
    coil_mix_assign(m, (coil_mix){0});
}
