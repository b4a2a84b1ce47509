/* Small arithmetic. Complex products are spelled out, since C's own check for NaN and do not vectorise. */
#ifndef CORE_NUMBERS_H
#define CORE_NUMBERS_H

#include <math.h>

#include <volute/base.h>

typedef volute_complex cfloat;

/* Multiples of it, modulo 1, never fall into step with anything. */
#define GOLDEN 0.6180339887498949

#define COUNT_OF(array) (sizeof(array) / sizeof(__typeof__(*(array))))
#ifndef MIN
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#endif

static inline double clamp(double value, double low, double high)
{
    return value < low ? low : value > high ? high : value;
}

static inline size_t divide_up(size_t value, size_t step)
{
    return (value + step - 1) / step;
}

static inline size_t round_up(size_t value, size_t step)
{
    return divide_up(value, step) * step;
}

static inline cfloat cadd(cfloat a, cfloat b)
{
    return (cfloat){a.re + b.re, a.im + b.im};
}

static inline cfloat cmul(cfloat a, cfloat b)
{
    return (cfloat){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

static inline cfloat cconj(cfloat a)
{
    return (cfloat){a.re, -a.im};
}

static inline cfloat cscale(cfloat a, double factor)
{
    return (cfloat){(float)(a.re * factor), (float)(a.im * factor)};
}

/* In double, where the square of any float fits. */
static inline double cpower(cfloat a)
{
    return (double)a.re * a.re + (double)a.im * a.im;
}

static inline cfloat cdivide(cfloat a, cfloat b)
{
    return cscale(cmul(a, cconj(b)), 1 / cpower(b));
}

static inline double cmagnitude(cfloat a)
{
    return sqrt(cpower(a));
}

/* exp(2 pi i turns). Whole turns go before any precision does. */
static inline cfloat phasor(double turns)
{
    float angle = (float)(2 * M_PI * (turns - rint(turns)));
    return (cfloat){cosf(angle), sinf(angle)};
}

/* Writes exp(2 pi i turns) for many values, several times as fast as phasor(). None may exceed 2^30. */
void phasors(const double *turns, size_t count, cfloat *out);

double total_power(const cfloat *values, size_t count);

/* The index of the first value that is NaN or infinite, or `count`. */
size_t first_not_finite(const float *values, size_t count);

/* The value below which `fraction` of them lie. Reorders `values`. */
float percentile(float *values, size_t count, double fraction);

/* A sequence in [0, 1) that is evenly spread however far it is taken. */
static inline double golden_share(size_t i)
{
    return (double)i * GOLDEN - floor((double)i * GOLDEN);
}

/* Returns seconds on a monotonic clock. */
double now_seconds(void);

/* Returns the processor time that the calling thread has used. */
double thread_cpu_seconds(void);

#endif
