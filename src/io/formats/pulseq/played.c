/* The gradients' integral is filtered in pieces, wherever there is a pulse or a sample. Its error then goes
 * through the pulses as k does. */
#include "io/formats/pulseq/played.h"

#include <string.h>

#include "core/memory.h"
#include "core/response_filter.h"

#define STEP_SECONDS 10e-6

/* These count steps: those of a piece, and how far the filter looks. A piece begins with REACH steps of rest,
 * and its errors are right from 2 REACH on. */
enum { PIECE = 14000, REACH = 2000, MOST_PIECES = 50000 };

typedef struct {
    const sequence *s;
    response_filter filter;
    double (*areas)[3], (*errors)[RESPONSE_OUTPUTS];
    double start; /* the time of the piece's first point */
    size_t pieces;
} timeline;

static void timeline_free(timeline *t)
{
    response_filter_free(&t->filter);
    release(&t->areas);
    release(&t->errors);
}

static volute_status filter_piece(timeline *t, double seconds)
{
    if (++t->pieces > MOST_PIECES)
        return fail(VOLUTE_ERROR_LIMIT, "%s lasts too long for --girf; the limit is an hour of readouts",
                    t->s->tables.b->source);
    t->start = (floor(seconds / STEP_SECONDS) - 2 * REACH - 2) * STEP_SECONDS;
    TRY(sequence_areas(t->s, t->start + REACH * STEP_SECONDS, STEP_SECONDS, PIECE - REACH, t->areas + REACH));
    for (size_t i = 0; i < REACH; i++)
        memcpy(t->areas[i], t->areas[REACH], sizeof *t->areas);
    return response_filter_run(&t->filter, t->areas, 0, t->errors);
}

/* Interpolates between the steps with a cubic. */
static volute_status error_at(timeline *t, double seconds, double error[RESPONSE_OUTPUTS])
{
    double place = (seconds - t->start) / STEP_SECONDS;
    if (!t->pieces || !(place >= 2 * REACH && place < PIECE - REACH))
        TRY(filter_piece(t, seconds));
    place = fmin(fmax((seconds - t->start) / STEP_SECONDS, 2 * REACH), PIECE - REACH);
    size_t at = (size_t)place;
    double u = place - (double)at, v = 1 - u;
    const double weights[] = {-u * v * v / 2, v + u * v * (1 - 1.5 * u), u + u * v * (1 - 1.5 * v),
                              -u * u * v / 2};
    for (int out = 0; out < RESPONSE_OUTPUTS; out++) {
        error[out] = 0;
        for (size_t i = 0; i < 4; i++)
            error[out] += weights[i] * t->errors[at - 1 + i][out];
    }
    return VOLUTE_OK;
}

/* The error of k is that of the integral plus `offset`. */
static volute_status pass_pulse(timeline *t, const pulse_event *pulse, double offset[RESPONSE_OUTPUTS])
{
    double error[RESPONSE_OUTPUTS];
    TRY(error_at(t, pulse->seconds, error));
    for (int out = 0; out < RESPONSE_OUTPUTS; out++)
        offset[out] = (pulse->refocuses ? -error[out] - offset[out] : 0) - error[out];
    return VOLUTE_OK;
}

static volute_status correct_samples(timeline *t, sequence *played)
{
    const sequence *s = t->s;
    const pulse_event *pulse = s->pulses;
    double offset[RESPONSE_OUTPUTS] = {0}, error[RESPONSE_OUTPUTS];
    size_t moving = s->is_volume && !s->is_stack ? 3 : 2;
    for (const adc_event *e = s->events; e < s->events + s->count; e++) {
        if (e->kind != READOUT_IMAGING)
            continue;
        for (; pulse < s->pulses + s->pulse_count && pulse->seconds <= e->seconds; pulse++)
            TRY(pass_pulse(t, pulse, offset));
        for (size_t i = 0, l = e->first; i < e->count; i++, l++) {
            TRY(error_at(t, e->seconds + (double)i * e->dwell, error));
            for (size_t axis = 0; axis < moving; axis++)
                played->k[3 * l + axis] += (float)(error[s->axes[axis]] + offset[s->axes[axis]]);
            if (played->phases)
                played->phases[l] -= (float)(2 * M_PI * fmod(error[RESPONSE_B0] + offset[RESPONSE_B0], 1));
        }
    }
    return VOLUTE_OK;
}

static volute_status copy_floats(bundle *b, const float *from, size_t count, float **copy)
{
    void *values = NULL;
    TRY(bundle_allocate(b, "trajectory", (double)(count * sizeof *from), &values));
    *copy = from ? memcpy(values, from, count * sizeof *from) : values;
    return VOLUTE_OK;
}

volute_status sequence_under_response(bundle *to, const bundle *from, const gradient_response *r,
                                      const volute_placement *placement)
{
    const sequence *s = from->sequence;
    SCOPED_BY(timeline_free) timeline t = {.s = s};
    volute_placement of_gradients = *placement;
    for (int axis = 0; axis < 3; axis++)
        memcpy(of_gradients.axes[s->axes[axis]], placement->axes[axis], sizeof *placement->axes);
    TRY(response_filter_create(&t.filter, r, &(path_frame){&of_gradients, {1e3, 1e3, 1e3}, STEP_SECONDS},
                               PIECE, REACH));
    TRY(ALLOCATE(t.areas, PIECE));
    TRY(ALLOCATE(t.errors, PIECE));
    void *memory = NULL;
    TRY(bundle_allocate(to, "sequence", sizeof *s, &memory));
    sequence *played = memory;
    *played = *s;
    TRY(copy_floats(to, s->k, 3 * s->samples, &played->k));
    if (s->phases || response_has_b0(r))
        TRY(copy_floats(to, s->phases, s->samples, &played->phases));
    TRY(correct_samples(&t, played));
    to->format = from->format;
    to->sequence = played;
    memcpy(to->warning, from->warning, sizeof to->warning);
    return sequence_add_trajectory(to, s, played->k);
}
