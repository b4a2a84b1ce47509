#include "core/maths/linear.h"

#include <lapack.h>

#include "core/library.h"
#include "core/memory.h"

/* These belong to BLAS, which LAPACK brings with it. The last two arguments are the lengths of the first
 * two. */
void sgemm_(const char *, const char *, const lapack_int *, const lapack_int *, const lapack_int *,
            const float *, const float *, const lapack_int *, const float *, const lapack_int *,
            const float *, float *, const lapack_int *, size_t, size_t);
void zgemm_(const char *, const char *, const lapack_int *, const lapack_int *, const lapack_int *,
            const zdouble *, const zdouble *, const lapack_int *, const zdouble *, const lapack_int *,
            const zdouble *, zdouble *, const lapack_int *, size_t, size_t);

#define LAPACK_SYMBOLS(X) X(zheev_) X(zgemm_) X(sgemm_) X(dgelss_)
DECLARE_LIBRARY(lapack, LAPACK_SYMBOLS);
DEFINE_LIBRARY(lapack, LAPACK_SYMBOLS, LAPACK_SONAME);

void covariance(const cfloat *values, size_t rows, size_t count, size_t step, zdouble *out)
{
    for (size_t i = 0; i < rows; i++) {
        for (size_t j = 0; j <= i; j++) {
            const cfloat *a = values + i * count, *b = values + j * count;
            double re = 0, im = 0;
#pragma omp simd reduction(+ : re, im)
            for (size_t l = 0; l < count; l += step) {
                re += (double)a[l].re * b[l].re + (double)a[l].im * b[l].im;
                im += (double)a[l].im * b[l].re - (double)a[l].re * b[l].im;
            }
            out[i * rows + j] = (re + I * im) / (double)divide_up(count, step);
            out[j * rows + i] = conj(out[i * rows + j]);
        }
    }
}

volute_status matrix_product(const zdouble *a, const zdouble *b, operand_form of_b, size_t rows, size_t inner,
                             size_t columns, zdouble *out)
{
    lapack_int m = (lapack_int)columns, n = (lapack_int)rows, k = (lapack_int)inner;
    zdouble one = 1, zero = 0;
    TRY(lapack_load());
    /* LAPACK counts by columns and so sees the transposes, whose product goes the other way round. */
    lapack.zgemm_(of_b == ADJOINT ? "C" : "N", "N", &m, &n, &k, &one, b, of_b == ADJOINT ? &k : &m, a, &k,
                  &zero, out, &m, 1, 1);
    return VOLUTE_OK;
}

volute_status float_matrix_product(const float *a, const float *b, size_t rows, size_t inner, size_t columns,
                                   float *out)
{
    lapack_int m = (lapack_int)columns, n = (lapack_int)rows, k = (lapack_int)inner;
    float one = 1, zero = 0;
    TRY(lapack_load());
    lapack.sgemm_("N", "N", &m, &n, &k, &one, b, &m, a, &k, &zero, out, &m, 1, 1);
    return VOLUTE_OK;
}

volute_status least_squares(double *a, size_t rows, size_t columns, double *b, size_t count, double cutoff)
{
    lapack_int m = (lapack_int)rows, n = (lapack_int)columns, sides = (lapack_int)count, pitch = MAX(m, n);
    lapack_int room = 70 * (m + n + sides) + n * sides, rank = 0, info = 0;
    SCOPED double *work = NULL;
    TRY(lapack_load());
    TRY(ALLOCATE(work, (size_t)room + columns));
    lapack.dgelss_(&m, &n, &sides, a, &m, b, &pitch, work + room, &cutoff, &rank, work, &room, &info);
    return info == 0
               ? VOLUTE_OK
               : fail(VOLUTE_ERROR_INPUT, "LAPACK found no least-squares fit (dgelss gave %d)", (int)info);
}

volute_status hermitian_eigen(zdouble *matrix, size_t n, double *values)
{
    lapack_int order = (lapack_int)n, room = 66 * order, info = 0;
    SCOPED zdouble *work = NULL;
    SCOPED double *real_work = NULL;
    TRY(lapack_load());
    TRY(ALLOCATE(work, (size_t)room));
    TRY(ALLOCATE(real_work, 3 * n));
    /* LAPACK counts by columns, which conjugates, and sorts upward. Minus the conjugate undoes both. */
    for (size_t i = 0; i < n * n; i++)
        matrix[i] = -conj(matrix[i]);
#ifdef LAPACK_FORTRAN_STRLEN_END
    lapack.zheev_("V", "U", &order, matrix, &order, values, work, &room, real_work, &info, 1, 1);
#else
    lapack.zheev_("V", "U", &order, matrix, &order, values, work, &room, real_work, &info);
#endif
    for (size_t i = 0; i < n; i++)
        values[i] = -values[i];
    return info == 0 ? VOLUTE_OK
                     : fail(VOLUTE_ERROR_INPUT, "LAPACK found no eigenvectors (zheev gave %d)", (int)info);
}
