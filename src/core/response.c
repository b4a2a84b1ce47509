#include "core/response.h"

#include <strings.h>

#include "core/maths/fft.h"
#include "core/memory.h"
#include "core/text.h"

#define GAIN_SLACK 0.1
enum { FEWEST_VALUES = 5, MOST_VALUES = 1 << 18, LEAST_PADDED = 4096, LEAST_TWO_SIDED = 16 };

/* Makes *view the shape (3, F) or (3, 4, F), if the array has those axes in any order. */
static bool find_axes(const volute_array *array, volute_array *view)
{
    volute_array given = array_squeezed(array);
    int found = 0;
    *view = given;
    if (given.rank != 2 && given.rank != 3)
        return false;
    for (int axis = 0; axis < given.rank; axis++) {
        size_t length = given.shape[axis];
        int place = length >= FEWEST_VALUES          ? given.rank - 1
                    : length == 3                    ? 0
                    : length == 4 && given.rank == 3 ? 1
                                                     : -1;
        if (place < 0)
            return false;
        found |= 1 << place;
        view->shape[place] = length;
        view->strides[place] = given.strides[axis];
    }
    return found == (1 << given.rank) - 1;
}

static volute_status choose(const volute_array *arrays, size_t count, volute_array *view)
{
    const volute_array *chosen = NULL;
    size_t fitting = 0;
    char names[200] = "";
    for (const volute_array *a = arrays; a < arrays + count; a++) {
        if (count == 1 || (a->name && strcasecmp(a->name, "girf") == 0))
            return find_axes(a, view)
                       ? VOLUTE_OK
                       : fail(VOLUTE_ERROR_INPUT,
                              "--girf %s has the shape %s; expected 3 x F for the axes x, y and "
                              "z, or 3 x 4 x F with the outputs B0, x, y and z, and F over 4",
                              array_label(a).text, array_shape_label(a).text);
        if (find_axes(a, view)) {
            APPEND(names, "%s%s", fitting++ ? "|" : "", a->name ? a->name : "");
            chosen = a;
        }
    }
    const char *source = count && arrays->source ? arrays->source : "";
    if (fitting > 1)
        return ask("girf", names,
                   "--girf %s has several arrays that could be the response; name one as FILE:NAME", source);
    return chosen && find_axes(chosen, view)
               ? VOLUTE_OK
               : fail(VOLUTE_ERROR_INPUT, "--girf %s has no array of the shape 3 x F or 3 x 4 x F", source);
}

/* Returns how many of an impulse response's values come before the time 0, and sets where they begin. That
 * time is in the middle if the peak is. Otherwise it is at the start, and an inverse FFT may have left the
 * times before it at the end. */
static size_t find_time_zero(const cfloat *h, size_t count, size_t *zero)
{
    size_t peak = 0, eighth = count / 8, middle = count / 2;
    double last = 0, before_last = 0;
    *zero = 0;
    if (count < LEAST_TWO_SIDED)
        return 0;
    for (size_t i = 0; i < count; i++)
        peak = fabsf(h[i].re) > fabsf(h[peak].re) ? i : peak;
    for (size_t i = count - eighth; i < count; i++) {
        last += fabsf(h[i].re);
        before_last += fabsf(h[i - eighth].re);
    }
    *zero = peak + eighth >= middle && peak <= middle + eighth ? middle : 0;
    return *zero || last > before_last ? middle : 0;
}

/* The response is padded, so that its spectrum is fine enough for linear interpolation. */
static volute_status transform(gradient_response *r, size_t count)
{
    SCOPED cfloat *padded = NULL;
    const fft_line *line = NULL;
    size_t zero = 0, early = find_time_zero(r->of[0][0], count, &zero), length = LEAST_PADDED;
    double sum = 0;
    while (length < 4 * count)
        length *= 2;
    for (size_t i = 0; i < count; i++)
        sum += r->of[0][0][i].re;
    /* Some responses are in 1/s, so that their integral is 1 and not their sum. */
    double scale = fabs(sum * r->step_seconds - 1) <= GAIN_SLACK ? r->step_seconds : 1;
    TRY(ALLOCATE(padded, length));
    TRY(fft_line_get(&line, length, FFT_FORWARD));
    for (int term = 0; term < 3 * RESPONSE_OUTPUTS; term++) {
        cfloat **values = &r->of[term / RESPONSE_OUTPUTS][term % RESPONSE_OUTPUTS];
        if (!*values)
            continue;
        for (size_t i = 0; i < count; i++) {
            size_t at = (i + length - early) % length;
            /* Alternating signs put the frequency 0 in the middle. */
            padded[at] = cscale((*values)[(i + zero + count - early) % count], at % 2 ? -scale : scale);
        }
        release(values);
        TRY(ALLOCATE(*values, length));
        fft_line_run(line, padded, *values);
    }
    r->frequencies = length;
    r->memory_seconds = (double)(count - early) * r->step_seconds;
    return VOLUTE_OK;
}

static volute_status check_gains(const gradient_response *r, const volute_array *view)
{
    for (int axis = 0; axis < 3; axis++) {
        const cfloat *own = r->of[axis][axis], less = {-1, 0};
        cfloat gain = own ? own[r->frequencies / 2] : (cfloat){0, 0};
        if (cmagnitude(cadd(gain, less)) <= GAIN_SLACK)
            continue;
        const char *advice = !view->imag ? "a real array is read as the response in time, whose sum must be 1"
                             : own && cmagnitude(cadd(own[0], less)) <= GAIN_SLACK
                                 ? "the frequency 0 belongs in the middle, so apply fftshift"
                                 : "the frequency 0 belongs in the middle, and the spectrum has no unit";
        return fail(VOLUTE_ERROR_INPUT,
                    "--girf %s: the gain of %c at 0 Hz is %.3g%+.3gi, and must be near 1; %s",
                    array_label(view).text, "xyz"[axis], gain.re, gain.im, advice);
    }
    return VOLUTE_OK;
}

volute_status response_read(gradient_response *r, const volute_array *arrays, size_t count,
                            double step_seconds)
{
    SCOPED cfloat *values = NULL;
    volute_array view;
    TRY(choose(arrays, count, &view));
    size_t length = view.shape[view.rank - 1], rows = array_count(&view) / length;
    if (length > MOST_VALUES)
        return fail(VOLUTE_ERROR_LIMIT, "--girf %s has %zu values for each axis; the limit is %d",
                    array_label(&view).text, length, MOST_VALUES);
    TRY(ALLOCATE(values, rows * length));
    array_read_unchecked(&view, values);
    size_t bad = first_not_finite((const float *)values, 2 * rows * length) / 2;
    if (bad < rows * length)
        return fail(VOLUTE_ERROR_INPUT, "--girf %s: value %zu of the axis %c is not finite",
                    array_label(&view).text, bad % length, "xyz"[bad / length * 3 / rows]);
    response_free(r);
    *r = (gradient_response){.frequencies = length,
                             .step_seconds = step_seconds,
                             .memory_seconds = (double)length * step_seconds / 2};
    for (size_t row = 0; row < rows; row++) {
        cfloat **term = rows == 3 ? &r->of[row][row] : &r->of[row / 4][(row + 3) % 4];
        if (total_power(values + row * length, length) > 0)
            TRY(replace_copy(term, values + row * length, length, sizeof *values));
    }
    if (!view.imag && r->of[0][0])
        TRY(transform(r, length));
    return check_gains(r, &view);
}

void response_free(gradient_response *r)
{
    for (int in = 0; in < 3; in++)
        for (int out = 0; out < RESPONSE_OUTPUTS; out++)
            release(&r->of[in][out]);
    *r = (gradient_response){0};
}
