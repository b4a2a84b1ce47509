/* The vector type of the level that is being compiled. The build defines LEVEL and LANES. */
#ifndef BACKEND_CPU_SIMD_VECTOR_H
#define BACKEND_CPU_SIMD_VECTOR_H

#include "backend/cpu/routines.h"

#if defined(__SSE__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#define JOIN_(a, b) a##_##b
#define JOIN(a, b) JOIN_(a, b)
#define LEVELLED(name) JOIN(name, LEVEL)
#define INLINE static inline __attribute__((always_inline))

typedef float vec __attribute__((vector_size(4 * LANES), may_alias));
typedef float loose_vec __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

typedef struct {
    vec re, im;
} cvec;

INLINE vec load(const float *from)
{
    return *(const loose_vec *)from;
}

INLINE void store(float *to, vec value)
{
    *(loose_vec *)to = value;
}

INLINE vec splat(float value)
{
    return value - (vec){0};
}

INLINE double lane_sum(vec value)
{
    double sum = 0;
    for (int i = 0; i < LANES; i++)
        sum += value[i];
    return sum;
}

#if LANES == 16 && defined(__AVX512F__)
#define vmin _mm512_min_ps
#define vmax _mm512_max_ps
#define rough_rsqrt _mm512_rsqrt14_ps
#elif LANES == 8 && defined(__AVX__)
#define vmin _mm256_min_ps
#define vmax _mm256_max_ps
#define rough_rsqrt _mm256_rsqrt_ps
#elif LANES == 4 && defined(__SSE__)
#define vmin _mm_min_ps
#define vmax _mm_max_ps
#define rough_rsqrt _mm_rsqrt_ps
#elif LANES == 4 && defined(__aarch64__)
/* As on x86, these give b where a is NaN. */
#define vmin vminnmq_f32
#define vmax vmaxnmq_f32
/* NEON's estimate has 8 bits and x86's has 12, so it takes a Newton step of its own. */
INLINE vec rough_rsqrt(vec a)
{
    vec y = vrsqrteq_f32(a);
    return y * vrsqrtsq_f32(a * y, y);
}
#else
#define BY_LANE(expression)                                                                                  \
    for (int i = 0; i < LANES; i++)                                                                          \
        a[i] = (expression);                                                                                 \
    return a
INLINE vec vmin(vec a, vec b)
{
    BY_LANE(a[i] < b[i] ? a[i] : b[i]);
}
INLINE vec vmax(vec a, vec b)
{
    BY_LANE(a[i] > b[i] ? a[i] : b[i]);
}
INLINE vec rough_rsqrt(vec a)
{
    BY_LANE(1 / sqrtf(a[i]));
}
#endif

/* factor / sqrt(a), by the estimate and one Newton step: nearly full precision, and several times faster than
 * sqrt and divide. */
INLINE vec over_root(float factor, vec a)
{
    vec y = rough_rsqrt(a);
    return y * (1.5F * factor - 0.5F * factor * (a * y * y));
}

/* The imaginary parts lie `width` floats after the real ones. */
INLINE cvec cload(const float *from, int width)
{
    return (cvec){load(from), load(from + width)};
}

INLINE void cstore(float *to, int width, cvec value)
{
    store(to, value.re);
    store(to + width, value.im);
}

INLINE cvec everywhere(cfloat z)
{
    return (cvec){splat(z.re), splat(z.im)};
}

INLINE cvec vadd(cvec a, cvec b)
{
    return (cvec){a.re + b.re, a.im + b.im};
}

INLINE cvec vsub(cvec a, cvec b)
{
    return (cvec){a.re - b.re, a.im - b.im};
}

INLINE cvec vscale(cvec a, float factor)
{
    return (cvec){a.re * factor, a.im * factor};
}

INLINE cvec vmul(cvec a, cvec b)
{
    return (cvec){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* a conj(b) */
INLINE cvec vmul_conjugate(cvec a, cvec b)
{
    return (cvec){a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im};
}

/* a + w b */
INLINE cvec vadd_scaled(cvec a, vec w, cvec b)
{
    return (cvec){a.re + w * b.re, a.im + w * b.im};
}

/* sum + Re(a conj(b)) */
INLINE vec vadd_dot(vec sum, cvec a, cvec b)
{
    return sum + a.re * b.re + a.im * b.im;
}

/* Declares this level's version of a routine. */
#define DECLARE_ROUTINE(name) __typeof__(*((routines *)0)->name) LEVELLED(name)
DECLARE_ROUTINE(rows_forward);
DECLARE_ROUTINE(filter_strip);
DECLARE_ROUTINE(rows_backward);
DECLARE_ROUTINE(combine);
DECLARE_ROUTINE(reciprocal);
DECLARE_ROUTINE(dot);
DECLARE_ROUTINE(multiply);
DECLARE_ROUTINE(new_direction);
DECLARE_ROUTINE(balance);
DECLARE_ROUTINE(gradient);
DECLARE_ROUTINE(line);
DECLARE_ROUTINE(link_gradient);
DECLARE_ROUTINE(link_line);
DECLARE_ROUTINE(chain_strip);
DECLARE_ROUTINE(matrix_strip);
DECLARE_ROUTINE(depth_forward);
DECLARE_ROUTINE(depth_backward);
DECLARE_ROUTINE(lags_forward);
DECLARE_ROUTINE(strip_to_gains);
DECLARE_ROUTINE(grid_to_strips);
DECLARE_ROUTINE(strips_to_image);
DECLARE_ROUTINE(image_to_strips);
DECLARE_ROUTINE(strips_to_grid);
DECLARE_ROUTINE(spread);
DECLARE_ROUTINE(interpolate);
DECLARE_ROUTINE(outer_products);

#endif
