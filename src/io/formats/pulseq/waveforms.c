#include "io/formats/pulseq/waveforms.h"

#include "core/numbers.h"

/* Before 1.5 a pulse does not say what it is for. Up to this flip angle it is taken to excite. */
#define MOST_EXCITING_DEGREES 92.0

static volute_status times_of(const pulseq_tables *t, double id, const event *e, size_t count, shape *times)
{
    if (id <= 0)
        return VOLUTE_OK;
    TRY(pulseq_shape(t, id, e, times));
    return times->count == count
               ? VOLUTE_OK
               : fail(VOLUTE_ERROR_INPUT, "%s, line %zu: the event's shapes differ in length", t->b->source,
                      e->line);
}

volute_status waveform_of(const pulseq_tables *t, double id, const event *block, double before, waveform *w)
{
    *w = (waveform){.raster = t->gradient_raster};
    const event *e = pulseq_lookup(t, TABLE_TRAP, id);
    if (id == 0)
        return VOLUTE_OK;
    if (e) {
        w->count = 4;
        w->corners[0][0] = 1e-6 * e->column[TRAP_DELAY];
        for (int i = 1; i < 4; i++) {
            w->corners[i][0] = w->corners[i - 1][0] + 1e-6 * e->column[TRAP_RISE + i - 1];
            w->corners[i][1] = i < 3 ? e->column[TRAP_AMPLITUDE] : 0;
        }
        return VOLUTE_OK;
    }
    TRY(pulseq_find(t, TABLE_GRADIENTS, id, block, &e));
    TRY(pulseq_shape(t, e->column[GRADIENT_SHAPE], e, &w->values));
    TRY(times_of(t, e->column[GRADIENT_TIME], e, w->values.count, &w->times));
    const double *end = w->values.at + w->values.count - 1;
    w->amplitude = e->column[GRADIENT_AMPLITUDE];
    w->delay = 1e-6 * e->column[GRADIENT_DELAY];
    w->is_oversampled = e->column[GRADIENT_TIME] < 0;
    w->count = w->values.count + (w->times.count ? 0 : 2);
    w->first = !isnan(e->column[GRADIENT_FIRST]) ? e->column[GRADIENT_FIRST] : w->delay > 0 ? 0 : before;
    w->last = !isnan(e->column[GRADIENT_LAST])
                  ? e->column[GRADIENT_LAST]
                  : w->amplitude * (1.5 * *end - 0.5 * end[w->values.count > 1 ? -1 : 0]);
    return VOLUTE_OK;
}

/* Values with no times of their own lie in the middle of the raster's cells, or at every half of one. */
static double corner(const waveform *w, size_t i, double *value)
{
    if (!w->values.count) {
        *value = w->corners[i][1];
        return w->corners[i][0];
    }
    if (w->times.count) {
        *value = w->amplitude * w->values.at[i];
        return w->delay + w->raster * w->times.at[i];
    }
    *value = i == 0 ? w->first : i + 1 == w->count ? w->last : w->amplitude * w->values.at[i - 1];
    return w->delay + w->raster * (w->is_oversampled ? 0.5 * (double)i
                                                     : clamp((double)i - 0.5, 0, (double)w->values.count));
}

double waveform_end(const waveform *w, double *value)
{
    *value = 0;
    return w->count ? corner(w, w->count - 1, value) : 0;
}

double waveform_area(waveform *w, double time, double *value)
{
    *value = 0;
    for (; w->passed + 1 < w->count; w->passed++) {
        double from, to, begin = corner(w, w->passed, &from), end = corner(w, w->passed + 1, &to);
        if (time < begin)
            break;
        if (time < end) {
            *value = from + (to - from) * (time - begin) / (end - begin);
            return w->area + (time - begin) * (from + *value) / 2;
        }
        w->area += (end - begin) * (from + to) / 2;
    }
    return w->area;
}

volute_status pulse_of(const pulseq_tables *t, const event *rf, pulse *p)
{
    shape magnitude, phase = {0}, times = {0};
    TRY(pulseq_shape(t, rf->column[RF_MAGNITUDE], rf, &magnitude));
    TRY(times_of(t, rf->column[RF_PHASE], rf, magnitude.count, &phase));
    TRY(times_of(t, rf->column[RF_TIME], rf, magnitude.count, &times));
    double peak = 0, area[2] = {0, 0}, first = NAN, last = 0, delay = 1e-6 * rf->column[RF_DELAY];
    for (size_t i = 0; i < magnitude.count; i++)
        peak = fmax(peak, fabs(magnitude.at[i]));
    for (size_t i = 0; i < magnitude.count; i++) {
        double time = times.count ? times.at[i] : (double)i + 0.5,
               turn = phase.count ? 2 * M_PI * phase.at[i] : 0;
        double width =
            times.count ? (times.at[MIN(i + 1, times.count - 1)] - times.at[i ? i - 1 : 0]) / 2 : 1;
        area[0] += width * magnitude.at[i] * cos(turn);
        area[1] += width * magnitude.at[i] * sin(turn);
        if (fabs(magnitude.at[i]) >= 0.99999 * peak) {
            first = isnan(first) ? time : first;
            last = time;
        }
    }
    double degrees = 360 * fabs(rf->column[RF_AMPLITUDE]) * hypot(area[0], area[1]) * t->rf_raster;
    *p = (pulse){.is_known = true,
                 .use = rf->column[RF_USE] != USE_UNDEFINED ? (int)rf->column[RF_USE]
                        : degrees <= MOST_EXCITING_DEGREES  ? USE_EXCITATION
                                                            : USE_REFOCUSING,
                 .centre = delay + (isnan(rf->column[RF_CENTRE]) ? t->rf_raster * (first + last) / 2
                                                                 : 1e-6 * rf->column[RF_CENTRE]),
                 .end = delay +
                        t->rf_raster * (times.count ? times.at[times.count - 1] : (double)magnitude.count),
                 .hertz = rf->column[RF_HERTZ],
                 .samples = magnitude.count};
    return VOLUTE_OK;
}
