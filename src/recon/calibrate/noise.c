/* Along a short stretch of a readout, the samples' spectrum is a projection of the object. Where the
 * projection is empty, only noise is left, and in outer k-space little else is left anywhere. */
#include "recon/calibrate/noise.h"

#include "core/maths/fft.h"
#include "core/memory.h"
#include "core/space.h"

enum { WINDOW = 48, BANDS = 16, RINGS = 4, MOST_WINDOWS = 256, MOST_COILS = 8 };

/* Of the median of a band's power to its mean. */
#define MEDIAN_BIAS 0.85

typedef struct {
    float radius; /* squared */
    float bands[BANDS];
} stretch;

static bool has_jump(const float *k, size_t axes)
{
    float longest = 0, total = 0;
    for (size_t i = 1; i < WINDOW; i++) {
        float step = sqrtf(squared_length(difference(point_of_k(k, axes, i), point_of_k(k, axes, i - 1))));
        longest = MAX(longest, step);
        total += step;
    }
    return longest > 4 * total / (WINDOW - 1);
}

/* False for a stretch of zeros, which is padding. */
static bool measure_stretch(const fft_line *fft, const float *hann, const cfloat *first, size_t coils,
                            size_t count, stretch *out)
{
    _Alignas(ALIGNMENT) cfloat line[WINDOW], bins[WINDOW];
    size_t step = divide_up(coils, MOST_COILS);
    double norm = 1 / (0.375 * WINDOW * WINDOW / BANDS * (double)divide_up(coils, step));
    for (size_t c = 0; c < coils; c += step) {
        for (size_t i = 0; i < WINDOW; i++)
            line[i] = cscale(first[c * count + i], hann[i]);
        fft_line_run(fft, line, bins);
        for (size_t i = 0; i < WINDOW; i++)
            out->bands[(i + 1) % WINDOW / (WINDOW / BANDS)] += (float)(norm * cpower(bins[i]));
    }
    return out->bands[0] > 0;
}

static int by_radius(const void *a, const void *b)
{
    float first = ((const stretch *)a)->radius, second = ((const stretch *)b)->radius;
    return (first > second) - (first < second);
}

/* The quietest bands are those that a receiver's filter has damped, so this takes one a little above them. */
static double ring_noise(const stretch *stretches, size_t count)
{
    float levels[BANDS], column[MOST_WINDOWS];
    for (size_t band = 0; band < BANDS; band++) {
        for (size_t i = 0; i < count; i++)
            column[i] = stretches[i].bands[band];
        levels[band] = percentile(column, count, 0.5);
    }
    double second = percentile(levels, BANDS, 1.0 / (BANDS - 1));
    return fmin(percentile(levels, BANDS, 1.0 / 3), 3 * second) / MEDIAN_BIAS;
}

/* All of the power at the edge of k-space: a bound that holds in any order of the samples. */
static double edge_power(const cfloat *samples, size_t coils, const float *k, size_t axes, size_t count)
{
    double reach = 0, power = 0, used = 0;
    for (size_t l = 0; l < count; l++)
        reach = MAX(reach, squared_length(point_of_k(k, axes, l)));
    for (size_t l = 0; l < count; l++) {
        for (size_t c = 0; c < coils && squared_length(point_of_k(k, axes, l)) >= 0.7 * reach; c++) {
            power += cpower(samples[c * count + l]);
            used += cpower(samples[c * count + l]) > 0;
        }
    }
    return used > 0 ? power / used : INFINITY;
}

volute_status noise_estimate(const problem *p, double *power)
{
    const cfloat *samples = p->first.samples.values;
    const float *k = p->first.at.k.reals;
    size_t coils = p->coils, axes = axes_for(p->grid.size), count = p->first.at.count;
    const fft_line *fft = NULL;
    SCOPED stretch *stretches = NULL;
    TRY(fft_line_get(&fft, WINDOW, FFT_FORWARD));
    TRY(ALLOCATE(stretches, MOST_WINDOWS));
    float hann[WINDOW];
    for (size_t i = 0; i < WINDOW; i++)
        hann[i] = (1 - phasor(((double)i + 0.5) / WINDOW).re) / 2;
    size_t found = 0, places = count >= WINDOW ? count - WINDOW + 1 : 0;
    for (size_t i = 0; i < MIN(MOST_WINDOWS, places / (WINDOW / 4)); i++) {
        /* The golden ratio keeps the windows out of step with the arms. */
        size_t first = (size_t)(golden_share(i) * (double)places);
        stretches[found] = (stretch){.radius = squared_length(point_of_k(k, axes, first + WINDOW / 2))};
        found += !has_jump(k + axes * first, axes) &&
                 measure_stretch(fft, hann, samples + first, coils, count, &stretches[found]);
    }
    qsort(stretches, found, sizeof *stretches, by_radius);
    *power = edge_power(samples, coils, k, axes, count);
    for (size_t ring = 0; ring < RINGS && found >= 2 * (size_t)RINGS; ring++)
        *power = fmin(*power, ring_noise(stretches + ring * found / RINGS,
                                         (ring + 1) * found / RINGS - ring * found / RINGS));
    *power = isfinite(*power) ? *power : 0;
    return VOLUTE_OK;
}

/* Sixth differences along an arm keep white noise, and take out nearly all of an oversampled signal. */
volute_status noise_bound(const problem *p, double *power)
{
    const cfloat *samples = p->first.samples.values;
    const float *k = p->first.at.k.reals;
    size_t coils = p->coils, axes = axes_for(p->grid.size), count = p->first.at.count, readout = p->readout;
    static const double taps[] = {1, -6, 15, -20, 15, -6, 1}, gain = 924;
    double reach = 0, sum = 0, used = 0;
    TRY(noise_estimate(p, power));
    if (readout < COUNT_OF(taps) || readout >= 2 * (size_t)WINDOW)
        return VOLUTE_OK;
    for (size_t l = 0; l < count; l++)
        reach = MAX(reach, squared_length(point_of_k(k, axes, l)));
    for (size_t l = 0; l < count; l++) {
        bool is_outer =
            l % readout + COUNT_OF(taps) <= readout && squared_length(point_of_k(k, axes, l)) >= reach / 4;
        for (const cfloat *at = samples + l; is_outer && at < samples + coils * count; at += count) {
            cfloat bend = {0, 0};
            for (size_t i = 0; i < COUNT_OF(taps); i++)
                bend = cadd(bend, cscale(at[i], taps[i]));
            sum += cpower(bend) / gain;
            used += cpower(bend) > 0;
        }
    }
    *power = used > 0 ? fmin(*power, sum / used) : *power;
    return VOLUTE_OK;
}
