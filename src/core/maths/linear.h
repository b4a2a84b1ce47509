/* Small dense linear algebra in double precision. LAPACK is loaded on first use. */
#ifndef CORE_LINEAR_H
#define CORE_LINEAR_H

#include <complex.h>

#include "core/error.h"
#include "core/numbers.h"

typedef double complex zdouble;

static inline zdouble widen(cfloat z)
{
    return z.re + I * (double)z.im;
}

static inline cfloat narrow(zdouble z)
{
    return (cfloat){(float)creal(z), (float)cimag(z)};
}

/* out[i][j] is the mean of a conj(b), over every `step`th a of row i and b of row j of values[rows][count].
 */
void covariance(const cfloat *values, size_t rows, size_t count, size_t step, zdouble *out);

typedef enum { AS_IT_IS, ADJOINT } operand_form;

/* out[rows][columns] = a[rows][inner] times b[inner][columns], or times the adjoint of b[columns][inner].
 * `out` is neither operand. */
volute_status matrix_product(const zdouble *a, const zdouble *b, operand_form of_b, size_t rows, size_t inner,
                             size_t columns, zdouble *out);

/* Does the same for real matrices in single precision, with b as it is. */
volute_status float_matrix_product(const float *a, const float *b, size_t rows, size_t inner, size_t columns,
                                   float *out);

/* Replaces b[count][rows] by the real x[count][columns] of least norm, each row padded to the longer of the
 * two lengths, that minimise |a x - b|. a[columns][rows] holds one column in each row, and is overwritten.
 * Singular values below `cutoff` times the largest count as 0. */
volute_status least_squares(double *a, size_t rows, size_t columns, double *b, size_t count, double cutoff);

/* Replaces a Hermitian matrix [n][n] by its eigenvectors, one in each row, the largest eigenvalue first. */
volute_status hermitian_eigen(zdouble *matrix, size_t n, double *values);

#endif
