#include "core/response_filter.h"

#include <string.h>

#include "core/maths/delay.h"
#include "core/memory.h"
#include "core/space.h"

/* An arm whose gradient is on at its first sample is taken to have had that gradient for this long. */
#define LEAD_SECONDS 300e-6

/* An arm sets out from k = 0 if it starts within this many of its first steps, or this many cycles per pixel.
 */
#define CENTRE_STEPS 1.5
#define CENTRE_RADIUS 2e-4

/* Zeros at an arm's end are padding if the step to them is this many times the one before. */
#define PADDING_JUMP 4.0

/* Weights below this are rounding in the axes. */
#define NEGLIGIBLE 1e-6

enum { MOST_POINTS_OF_MEMORY = 1 << 18 };

/* Adds a spectrum to the bins from 0 to the middle, which lie `spacing` of its own apart. It is interpolated
 * linearly, and is 0 beyond its span. */
static void add_spectrum(const cfloat *spectrum, size_t frequencies, double weight, double spacing,
                         size_t length, cfloat *bins)
{
    size_t middle = frequencies / 2;
    for (size_t i = 0; i <= length / 2; i++) {
        double at = (double)middle + spacing * (double)i;
        if (at > (double)frequencies - 1)
            break;
        size_t left = MIN((size_t)at, frequencies - 2);
        double share = at - (double)left;
        bins[i] = cadd(bins[i], cadd(cscale(spectrum[left], weight * (1 - share)),
                                     cscale(spectrum[left + 1], weight * share)));
    }
}

/* Writes the response from one of the path's components to one of its outputs, as the sum of the magnet's own
 * terms. It returns false if none of them contributes. */
static bool gather_term(const gradient_response *r, const path_frame *frame, int in, int out, size_t length,
                        cfloat *bins)
{
    const double(*axes)[3] = frame->placement->axes;
    double spacing = (double)r->frequencies * r->step_seconds / ((double)length * frame->step_seconds),
           scale = (out == RESPONSE_B0 ? 1e3 : frame->unit_mm[out]) / frame->unit_mm[in];
    bool is_any = false;
    memset(bins, 0, length * sizeof *bins);
    for (int a = 0; a < 3; a++) {
        for (int b = 0; b < RESPONSE_OUTPUTS; b++) {
            if (!r->of[a][b] || (b == RESPONSE_B0) != (out == RESPONSE_B0))
                continue;
            double weight = axes[in][a] * (b == RESPONSE_B0 ? 1 : axes[out][b]);
            if (fabs(weight) > NEGLIGIBLE)
                add_spectrum(r->of[a][b], r->frequencies, weight * scale, spacing, length, bins);
            is_any = is_any || fabs(weight) > NEGLIGIBLE;
        }
    }
    return is_any || in == out;
}

/* The response is first taken to time on a grid as long as its memory, so that its tail does not wrap round.
 * The forward transform serves both ways, on conjugates. */
volute_status response_filter_create(response_filter *f, const gradient_response *r, const path_frame *frame,
                                     size_t count, size_t reach)
{
    double memory = fmin(r->memory_seconds / frame->step_seconds, MOST_POINTS_OF_MEMORY);
    reach = MIN(reach, count);
    response_filter_free(f);
    f->count = count;
    f->length = (size_t)fft_fast_size((int)(count + reach + 1));
    size_t whole = MAX((size_t)fft_fast_size((int)fmax(2 * memory, 4 * (double)reach)), f->length),
           pitch = fft_pitch(whole);
    const fft_line *long_line = NULL;
    SCOPED cfloat *room = NULL;
    TRY(ALLOCATE(room, 2 * pitch));
    TRY(fft_line_get(&long_line, whole, FFT_FORWARD));
    TRY(fft_line_get(&f->line, f->length, FFT_FORWARD));
    cfloat *kernel = room + pitch;
    for (int in = 0; in < 3; in++) {
        for (int out = 0; out < RESPONSE_OUTPUTS; out++) {
            if (!gather_term(r, frame, in, out, whole, room))
                continue;
            for (size_t i = 0; i <= whole / 2; i++)
                room[i] = cscale(cconj(room[i]), (i && i < whole / 2 ? 2 : 1) / (double)whole);
            fft_line_run(long_line, room, kernel);
            kernel[0].re -= (float)(in == out);
            memset(room, 0, f->length * sizeof *room);
            for (size_t i = 0; i <= 2 * reach; i++) {
                float value = kernel[(whole + i - reach) % whole].re;
                room[(f->length + i - reach) % f->length].re = value / (float)f->length;
                f->settled[in][out] += value;
            }
            /* A filter that sees the whole path cuts nothing off, so its whole memory settles. */
            for (size_t i = reach + 1; reach == count && i < whole - reach; i++)
                f->settled[in][out] += kernel[i].re;
            TRY(ALLOCATE(f->gains[in][out], f->length));
            fft_line_run(f->line, room, f->gains[in][out]);
        }
    }
    return VOLUTE_OK;
}

void response_filter_free(response_filter *f)
{
    for (int in = 0; in < 3; in++)
        for (int out = 0; out < RESPONSE_OUTPUTS; out++)
            release(&f->gains[in][out]);
    *f = (response_filter){0};
}

/* Two real outputs share each transform back, as its real and its imaginary part. */
static void add_up_pair(const response_filter *f, const cfloat *steps, const bool moves[3], int pair,
                        cfloat *room)
{
    size_t pitch = fft_pitch(f->length);
    bool is_any = false;
    memset(room, 0, 2 * pitch * sizeof *room);
    for (int term = 0; term < 6; term++) {
        const cfloat *gain = f->gains[term / 2][pair + term % 2], *own = steps + (size_t)(term / 2) * pitch,
                     part = {term % 2 ? 0 : 1, term % 2 ? -1 : 0};
        if (!gain || !moves[term / 2])
            continue;
        for (size_t i = 0; i < f->length; i++)
            room[i] = cadd(room[i], cmul(cconj(cmul(gain[i], own[i])), part));
        is_any = true;
    }
    if (is_any)
        fft_line_run(f->line, room, room + pitch);
}

volute_status response_filter_run(const response_filter *f, double (*path)[3], size_t first,
                                  double (*errors)[RESPONSE_OUTPUTS])
{
    size_t pitch = fft_pitch(f->length);
    SCOPED cfloat *steps = NULL;
    TRY(ALLOCATE(steps, 5 * pitch));
    cfloat *room = steps + 3 * pitch;
    bool moves[3] = {false};
    for (size_t in = 0; in < 3; in++) {
        for (size_t i = 1; i < f->count; i++) {
            room[i].re = (float)(path[i][in] - path[i - 1][in]);
            moves[in] |= room[i].re != 0;
        }
        if (moves[in])
            fft_line_run(f->line, room, steps + in * pitch);
    }
    for (int pair = 0; pair < RESPONSE_OUTPUTS; pair += 2) {
        double sums[2] = {0, 0};
        add_up_pair(f, steps, moves, pair, room);
        for (int term = 0; term < 6; term++)
            sums[term % 2] += f->settled[term / 2][pair + term % 2] * path[0][term / 2];
        for (size_t i = first; i < f->count; i++) {
            errors[i][pair] = sums[0] += room[pitch + i].re;
            errors[i][pair + 1] = sums[1] -= room[pitch + i].im;
        }
    }
    return VOLUTE_OK;
}

volute_status response_filter_for_arms(response_filter *f, const gradient_response *r, path_frame frame,
                                       size_t readout)
{
    if (!(frame.step_seconds > 0))
        return ask("dwell-us", "", "--girf needs the time from one sample to the next: give --dwell-us");
    if (!(frame.unit_mm[0] > 0) && response_has_b0(r))
        return ask("fov", "",
                   "--girf has a B0 term, which needs the field of view: give --fov in millimetres");
    for (int axis = 0; axis < 3; axis++)
        frame.unit_mm[axis] = frame.unit_mm[axis] > 0 ? frame.unit_mm[axis] : axis ? frame.unit_mm[0] : 1;
    size_t lead = (size_t)clamp(ceil(LEAD_SECONDS / frame.step_seconds), 2, 1000), count = readout + 3 * lead;
    TRY(response_filter_create(f, r, &frame, count, count));
    f->readout = readout;
    f->lead = lead;
    return VOLUTE_OK;
}

static bool is_stack(const float *k, size_t arms, size_t readout)
{
    for (size_t l = 0; l < arms * readout; l++)
        if (fabsf(k[3 * l + 2] - k[3 * (l - l % readout) + 2]) > 1e-5F)
            return false;
    return true;
}

/* This is an arm without the padding at its ends. Only its first `moving` components count. */
typedef struct {
    float *k;
    size_t axes, moving, count;
} arm;

static vector3 point_on(const arm *a, size_t i)
{
    return point_of_k(a->k + a->axes * i, a->moving, 0);
}

static double step_to(const arm *a, size_t i)
{
    return sqrtf(squared_length(difference(point_on(a, i), point_on(a, i - 1))));
}

static void trim_padding(arm *a)
{
    for (; a->count && isnan(squared_length(point_on(a, 0))); a->count--)
        a->k += a->axes;
    while (a->count && isnan(squared_length(point_on(a, a->count - 1))))
        a->count--;
    size_t end = a->count;
    while (end && squared_length(point_on(a, end - 1)) == 0)
        end--;
    if (end > 1 && end < a->count && step_to(a, end) > PADDING_JUMP * step_to(a, end - 1))
        a->count = end;
}

/* Writes the path around an arm, which begins at the point 2 lead, and returns where its errors begin. An arm
 * that sets out from k = 0 is all that the gradients play. Any other is taken from a longer waveform, which
 * runs straight on at both ends, but not back beyond k = 0. A gap stands still. */
static size_t lay_out(const response_filter *f, const arm *a, double (*path)[3])
{
    size_t start = 2 * f->lead, last = start + a->count - 1;
    double radius = sqrtf(squared_length(point_on(a, 0))), step = step_to(a, 1);
    bool sets_out = radius <= CENTRE_RADIUS || radius <= CENTRE_STEPS * step;
    bool moves_out = squared_length(point_on(a, 1)) > squared_length(point_on(a, 0));
    double lead = moves_out ? fmin((double)f->lead, radius / step) : (double)f->lead;
    for (size_t axis = 0; axis < a->moving; axis++) {
        for (size_t i = 0; i < a->count; i++)
            path[start + i][axis] =
                isnan(a->k[a->axes * i + axis]) ? path[start + i - 1][axis] : a->k[a->axes * i + axis];
        double before = path[start + 1][axis] - path[start][axis],
               after = sets_out ? 0 : path[last][axis] - path[last - 1][axis];
        for (size_t i = 0; i < start; i++)
            path[i][axis] = sets_out ? 0 : path[start][axis] - before * fmin((double)(start - i), lead);
        for (size_t i = last + 1; i < f->count; i++)
            path[i][axis] = path[last][axis] + after * (double)MIN(i - last, f->lead);
    }
    return sets_out ? start : 0;
}

volute_status response_play_arms(const response_filter *f, size_t arms, size_t axes, float *k, float *turns)
{
    SCOPED double(*path)[3] = NULL;
    SCOPED double(*errors)[RESPONSE_OUTPUTS] = NULL;
    size_t moving = axes == 3 && !is_stack(k, arms, f->readout) ? 3 : 2;
    TRY(ALLOCATE(path, f->count));
    TRY(ALLOCATE(errors, f->count));
    if (turns)
        memset(turns, 0, arms * f->readout * sizeof *turns);
    for (size_t number = 0; number < arms; number++) {
        arm a = {k + number * f->readout * axes, axes, moving, f->readout};
        trim_padding(&a);
        if (a.count < 2)
            continue;
        TRY(response_filter_run(f, path, lay_out(f, &a, path), errors));
        for (size_t i = 0, l = (size_t)(a.k - k) / axes; i < a.count; i++, l++) {
            const double *error = errors[2 * f->lead + i];
            for (size_t axis = 0; axis < moving; axis++)
                k[axes * l + axis] = (float)clamp(k[axes * l + axis] + error[axis], -FURTHEST_K, FURTHEST_K);
            if (turns)
                turns[l] = (float)clamp(error[RESPONSE_B0], -1e6, 1e6);
        }
    }
    return VOLUTE_OK;
}
