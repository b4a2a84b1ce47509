#include "core/numbers.h"

#include <float.h>
#include <time.h>

/* The series give the sine and the cosine of half the angle, which lies within a quarter of a turn. */
void phasors(const double *turns, size_t count, cfloat *out)
{
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        float part = (float)(turns[i] - (int)(turns[i] + copysign(0.5, turns[i])));
        float x = (float)M_PI * part, q = x * x;
        float sine =
            x +
            x * q * (-1.0F / 6 + q * (1.0F / 120 + q * (-1.0F / 5040 + q * (1.0F / 362880 - q * 2.466e-8F))));
        float cosine =
            1 +
            q * (-0.5F + q * (1.0F / 24 +
                              q * (-1.0F / 720 + q * (1.0F / 40320 + q * (-1.0F / 3628800 + q * 2.06e-9F)))));
        out[i] = (cfloat){cosine * cosine - sine * sine, 2 * sine * cosine};
    }
}

double total_power(const cfloat *values, size_t count)
{
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < count; i++)
        sum += cpower(values[i]);
    return sum;
}

size_t first_not_finite(const float *values, size_t count)
{
    enum { BLOCK = 256 };
    size_t i = 0;
    for (; i + BLOCK <= count; i += BLOCK) {
        int bad = 0;
        for (size_t j = i; j < i + BLOCK; j++)
            bad |= !(fabsf(values[j]) <= FLT_MAX);
        if (bad)
            break;
    }
    while (i < count && isfinite(values[i]))
        i++;
    return i;
}

/* Hoare's selection. The first pivot must be one of the values. */
static float select_value(float *values, size_t count, double fraction, float pivot)
{
    ptrdiff_t wanted = (ptrdiff_t)(fraction * (double)(count - 1) + 0.5);
    for (ptrdiff_t low = 0, high = (ptrdiff_t)count - 1; low < high;) {
        ptrdiff_t i = low, j = high;
        while (i <= j) {
            while (values[i] < pivot)
                i++;
            while (values[j] > pivot)
                j--;
            if (i <= j) {
                float swapped = values[i];
                values[i++] = values[j];
                values[j--] = swapped;
            }
        }
        if (j < wanted)
            low = i;
        if (wanted < i)
            high = j;
        pivot = values[low < high ? low + (high - low) / 2 : wanted];
    }
    return values[wanted];
}

/* For a high fraction, a first pivot just below the answer discards nearly all in one predictable pass. */
float percentile(float *values, size_t count, double fraction)
{
    enum { PROBES = 251 };
    float probes[PROBES], pivot = values[count / 2];
    if (count / PROBES > 8) {
        for (size_t i = 0; i < PROBES; i++)
            probes[i] = values[i * count / PROBES];
        pivot = select_value(probes, PROBES, 0.97 * fraction, probes[PROBES / 2]);
    }
    return select_value(values, count, fraction, pivot);
}

double thread_cpu_seconds(void)
{
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

double now_seconds(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}
