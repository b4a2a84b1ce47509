#include "recon/operator/field.h"

#include <string.h>

#include "core/linear.h"
#include "core/memory.h"

enum { DECAYS = 7, TEST_TIMES = 97, TIMES_AT_ONCE = 512 };

/* This is a least-squares fit of exp(-z t), for t from 0 to 1, over a grid of z. Real shares serve conj(z) as
 * well. */
typedef struct {
    double omega, decay; /* the largest of each, times the readout's duration */
    int count;
    size_t points;
    zdouble *z, *basis; /* [points], and [count][points] */
} fit;

static void fit_free(fit *f)
{
    release(&f->z);
}

static double node(const fit *f, int j)
{
    return f->count > 1 ? (double)j / (f->count - 1) : 0.5;
}

/* Each point's error counts relative to the factor's size at mid-readout. */
static zdouble factor_at(zdouble z, double t)
{
    return cexp(-z * (t - 0.5));
}

static volute_status choose_points(fit *f, int count)
{
    size_t omegas = 2 * (size_t)count + 12, decays = f->decay > 0 ? DECAYS : 1;
    fit_free(f);
    f->count = count;
    f->points = omegas * decays;
    TRY(ALLOCATE(f->z, ((size_t)count + 1) * f->points));
    f->basis = f->z + f->points;
    for (size_t p = 0; p < f->points; p++) {
        /* Points crowd toward the edges of the range, where a fit is weakest. */
        size_t row = p / omegas;
        f->z[p] = f->decay * cos(M_PI * (double)row / (DECAYS - 1)) +
                  I * f->omega * sin(M_PI / 2 * (double)(p % omegas) / (double)(omegas - 1));
        for (int j = 0; j < count; j++)
            f->basis[(size_t)j * f->points + p] = factor_at(f->z[p], node(f, j));
    }
    return VOLUTE_OK;
}

/* Fits the times (first + i) step for i below `times`, and raises *error to the largest that is left. Unless
 * `shares` is NULL, segment j's go to shares[j * pitch + i]. */
static volute_status fit_times(const fit *f, size_t first, size_t times, double step, float *shares,
                               size_t pitch, double *error)
{
    size_t n = (size_t)f->count, points = f->points;
    SCOPED zdouble *targets = NULL;
    TRY(ALLOCATE(targets, (2 * times + n) * points));
    zdouble *solved = targets + times * points, *basis = solved + times * points;
    for (size_t i = 0; i < times; i++)
        for (size_t p = 0; p < points; p++)
            solved[i * points + p] = targets[i * points + p] = factor_at(f->z[p], (double)(first + i) * step);
    memcpy(basis, f->basis, n * points * sizeof *basis);
    /* Real and imaginary parts are equations of their own. */
    TRY(least_squares((double *)basis, 2 * points, n, (double *)solved, times, 1e-7));
    for (size_t i = 0; i < times; i++) {
        const double *found = (const double *)(solved + i * points);
        zdouble *left = targets + i * points;
        for (size_t j = 0; j < n; j++) {
            for (size_t p = 0; p < points; p++)
                left[p] -= found[j] * f->basis[j * points + p];
            if (shares)
                shares[j * pitch + i] = (float)found[j];
        }
        double worst = 0;
        for (size_t p = 0; p < points; p++)
            worst = MAX(worst, creal(left[p]) * creal(left[p]) + cimag(left[p]) * cimag(left[p]));
        *error = fmax(*error, sqrt(worst));
    }
    return VOLUTE_OK;
}

static volute_status find_count(fit *f, double accuracy, double *error)
{
    /* The sampling theorem gives the fewest that could do. */
    for (int count = (int)fmin(f->omega / M_PI, MAX_SEGMENTS) + 1; count <= MAX_SEGMENTS; count++) {
        TRY(choose_points(f, count));
        *error = 0;
        /* The middle of the first gap is about the worst place, so most counts that are too low fail at once.
         */
        TRY(fit_times(f, 1, 1, 0.5 / MAX(count - 1, 1), NULL, 0, error));
        if (*error <= accuracy)
            TRY(fit_times(f, 0, TEST_TIMES, 1.0 / (TEST_TIMES - 1), NULL, 0, error));
        if (*error <= accuracy)
            return VOLUTE_OK;
    }
    return fail(VOLUTE_ERROR_LIMIT,
                "over one readout, the field map spans %.3g turns of phase and R2* spans %.3g time "
                "constants, which takes more "
                "than %d segments; check that they are in Hz and 1/s, and check --dwell-us",
                f->omega / (2 * M_PI), f->decay, MAX_SEGMENTS);
}

/* Returns the width of the range. */
static double range_of(const float *values, size_t count, double *middle)
{
    float low = values ? *values : 0, high = low;
    for (size_t i = 0; values && i < count; i++) {
        low = MIN(low, values[i]);
        high = MAX(high, values[i]);
    }
    *middle = ((double)low + high) / 2;
    return (double)high - low;
}

volute_status segments_create(segments *s, const field_map *f, size_t pixels)
{
    segments_free(s);
    if (!field_is_set(f))
        return VOLUTE_OK;
    double duration = (double)MAX(f->readout - 1, 1) * f->dwell_seconds;
    SCOPED_BY(fit_free)
    fit made = {.omega = 2 * M_PI * duration * range_of(f->hertz, pixels, &s->middle_hertz),
                .decay = duration * range_of(f->decay, pixels, &s->middle_decay)};
    if (s->middle_decay * (fabs(f->first_seconds) + duration) > 15)
        return fail(VOLUTE_ERROR_LIMIT,
                    "R2* of about %.3g 1/s leaves no signal by the readout's end at %.3g ms; check the units",
                    s->middle_decay, 1e3 * (f->first_seconds + duration));
    TRY(find_count(&made, f->accuracy, &s->error));
    TRY(ALLOCATE(s->shares, (size_t)made.count * f->readout));
    TRY(ALLOCATE(s->common, f->readout));
    s->count = made.count;
    s->readout = f->readout;
    for (int j = 0; j < s->count; j++)
        s->times[j] = f->first_seconds + duration * node(&made, j);
    for (size_t i = 0; i < f->readout; i += TIMES_AT_ONCE)
        TRY(fit_times(&made, i, MIN(TIMES_AT_ONCE, f->readout - i), f->dwell_seconds / duration,
                      s->shares + i, f->readout, &s->error));
    for (size_t i = 0; i < f->readout; i++) {
        double t = f->first_seconds + (double)i * f->dwell_seconds;
        s->common[i] = cscale(phasor(-s->middle_hertz * t), exp(-s->middle_decay * t));
    }
    return VOLUTE_OK;
}

void segments_free(segments *s)
{
    free(s->shares);
    free(s->common);
    *s = (segments){0};
}

void segment_factor(const segments *s, const field_map *f, int j, size_t pixels, cfloat *factor)
{
    double t = s->times[j];
    for (size_t i = 0; i < pixels; i++)
        factor[i] = cscale(phasor(f->hertz ? (s->middle_hertz - f->hertz[i]) * t : 0),
                           f->decay ? exp((s->middle_decay - f->decay[i]) * t) : 1);
}
