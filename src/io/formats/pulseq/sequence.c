/* From a played sequence to its slices, its echoes and its grid, and to an array of its trajectory. */
#include "io/formats/pulseq/sequence.h"

#include <string.h>

#include "core/memory.h"
#include "io/formats/read.h"

#define SAME_SLICE_MM 0.05
#define SAME_POINT 2e-3 /* of the trajectory's reach */
#define FLAT 0.01       /* of the widest extent, if the field of view does not tell */
#define OVERSHOOT_CELLS 0.1
enum { MOST_SLICES = 1024 };

static void measure(sequence *s)
{
    double widest = 0, drift = 0;
    for (int axis = 0; axis < 3; axis++)
        s->high[axis] = -(s->low[axis] = INFINITY);
    for (const adc_event *e = s->events; e < s->events + s->count; e++) {
        const float *k = s->k + 3 * e->first;
        for (size_t i = 0; i < 3 * e->count && e->kind == READOUT_IMAGING; i++) {
            s->low[i % 3] = fmin(s->low[i % 3], k[i]);
            s->high[i % 3] = fmax(s->high[i % 3], k[i]);
            widest = fmax(widest, s->high[i % 3] - s->low[i % 3]);
            drift = i % 3 == 2 ? fmax(drift, fabsf(k[i] - k[2])) : drift;
        }
    }
    s->is_stack = drift < 1e-4 * widest;
    s->is_volume = true;
    for (int axis = 0; axis < 3; axis++) {
        double extent = s->high[axis] - s->low[axis];
        if (s->fov_mm[axis] > 0 ? extent * s->fov_mm[axis] < 500 : extent < FLAT * widest) {
            s->is_volume = false;
            s->axes[0] = axis == 0;
            s->axes[1] = axis == 2 ? 1 : 2;
            s->axes[2] = axis;
        }
    }
}

static void put_plane_first(sequence *s)
{
    double fov[3];
    memcpy(fov, s->fov_mm, sizeof fov);
    int axes[3];
    memcpy(axes, s->axes, sizeof axes);
    for (float *k = s->k; k < s->k + 3 * s->samples; k += 3)
        memcpy(k, (float[]){k[axes[0]], k[axes[1]], k[axes[2]]}, 3 * sizeof *k);
    for (int axis = 0; axis < 3; axis++)
        s->fov_mm[axis] = fov[axes[axis]];
    measure(s);
    memcpy(s->axes, axes, sizeof axes);
}

/* Without labels, slices differ by the frequency of their pulses. */
static volute_status find_slices(sequence *s, const char *source)
{
    double heights[MOST_SLICES];
    size_t count = 0;
    for (adc_event *e = s->events; e < s->events + s->count; e++) {
        size_t slice = 0;
        if (e->kind != READOUT_IMAGING)
            continue;
        while (slice < count && fabs(heights[slice] - e->height_mm) > SAME_SLICE_MM)
            slice++;
        if (slice == MOST_SLICES)
            return fail(VOLUTE_ERROR_LIMIT, "%s excites more than %d slices", source, MOST_SLICES);
        if (slice == count)
            heights[count++] = e->height_mm;
        e->idx.slice = (uint16_t)slice;
    }
    return VOLUTE_OK;
}

static bool retraces(const sequence *s, const adc_event *a, const adc_event *b, bool backward)
{
    double tolerance = SAME_POINT * fmax(s->high[0] - s->low[0], s->high[1] - s->low[1]);
    for (size_t i = 0; a->count == b->count && i < 3 * a->count; i++)
        if (fabsf(s->k[3 * a->first + i] -
                  s->k[3 * (b->first + (backward ? b->count - 1 - i / 3 : i / 3)) + i % 3]) > tolerance)
            return false;
    return a->count == b->count;
}

/* Without labels, readouts are echoes if each one retraces the first after its excitation. */
static void find_echoes(sequence *s)
{
    for (int assigns = 0; assigns < 2; assigns++) {
        const adc_event *first = NULL;
        size_t echo = 0;
        for (adc_event *e = s->events; e < s->events + s->count; e++) {
            if (e->kind != READOUT_IMAGING)
                continue;
            echo = first && first->excitation == e->excitation ? echo + 1 : 0;
            first = echo ? first : e;
            if (assigns)
                e->idx.contrast = (uint16_t)echo;
            else if (echo >= MRD_MAX_ECHOES ||
                     (echo && !retraces(s, first, e, false) && !retraces(s, first, e, true)))
                return;
        }
    }
}

volute_status sequence_grid(const sequence *s, const char *source, double fov_mm[3], double size[3])
{
    if (!(fov_mm[0] > 0))
        return ask("fov", "", "%s defines no FOV; give the field of view in mm with --fov", source);
    fov_mm[1] = fov_mm[1] > 0 ? fov_mm[1] : fov_mm[0];
    if (s->is_volume && !(fov_mm[2] > 0) && s->is_stack)
        return ask("fov", "", "%s defines no FOV along z; give all three in mm with --fov X,Y,Z", source);
    fov_mm[2] = fov_mm[2] > 0 || !s->is_volume ? fov_mm[2] : fov_mm[0];
    for (int axis = 0; axis < 3; axis++)
        size[axis] =
            fmax(2 * ceil(fmax(-s->low[axis], s->high[axis]) * fov_mm[axis] / 1e3 - OVERSHOOT_CELLS), 2);
    /* Few arms of a round trajectory reach a little further along one axis. */
    int round_axes = s->is_volume && !s->is_stack ? 3 : 2;
    for (int i = 0; i < round_axes * round_axes; i++) {
        int a = i % round_axes, b = i / round_axes;
        if (fov_mm[a] == fov_mm[b] && size[a] > 0.9 * size[b])
            size[a] = fmax(size[a], size[b]);
    }
    if (s->is_stack)
        size[2] = fmax(size[2], rint((s->high[2] - s->low[2]) * fov_mm[2] / 1e3) + 1);
    size[2] = s->is_volume ? size[2] : 1;
    return VOLUTE_OK;
}

static int frame_order(const adc_event *a, const adc_event *b)
{
    return mrd_key_order(mrd_key(&(mrd_acquisition){.idx = a->idx}),
                         mrd_key(&(mrd_acquisition){.idx = b->idx}));
}

static int by_frame(const void *first, const void *second)
{
    const adc_event *a = first, *b = second;
    int order = frame_order(a, b);
    return order ? order : (a->first > b->first) - (a->first < b->first);
}

/* For samples that come as arrays. Frames that are all alike give one, and readouts that differ in length
 * are one arm. */
volute_status sequence_add_trajectory(bundle *b, const sequence *s, const float *k)
{
    SCOPED adc_event *list = NULL;
    size_t count = 0, arms = 1, samples = 0, components = s->is_volume ? 3 : 2;
    TRY(ALLOCATE(list, s->count));
    for (size_t i = 0; i < s->count; i++)
        if (s->events[i].kind == READOUT_IMAGING)
            list[count++] = s->events[i];
    qsort(list, count, sizeof *list, by_frame);
    while (arms < count && frame_order(list, list + arms) == 0)
        arms++;
    bool is_even = count % arms == 0, is_ragged = false, repeats = true;
    for (size_t i = 1; i < count; i++) {
        is_even = is_even && (frame_order(list + i - 1, list + i) != 0) == (i % arms == 0) &&
                  list[i].count == list[i % arms].count;
        repeats = repeats && retraces(s, list + i % arms, list + i, false);
        is_ragged = is_ragged || list[i].count != list->count;
    }
    if (!is_even) /* it can serve only a file of readouts */
        return VOLUTE_OK;
    count = repeats ? arms : count;
    for (size_t i = 0; i < arms; i++)
        samples += list[i].count;
    size_t frames = count / arms, rows = is_ragged ? 1 : arms,
           sides[] = {frames, rows, samples / rows, components};
    void *values = NULL;
    TRY(bundle_allocate(b, "traj", (double)(frames * samples * components * sizeof(float)), &values));
    float *to = values;
    for (const adc_event *e = list; e < list + count; e++)
        for (size_t i = 0; i < e->count; i++, to += components)
            memcpy(to, k + 3 * (e->first + i), components * sizeof *to);
    const volute_axis axes[] = {VOLUTE_AXIS_FRAME, VOLUTE_AXIS_ARM, VOLUTE_AXIS_SAMPLE, VOLUTE_AXIS_K};
    volute_array array = array_of_floats("traj", values, false, 3 + (frames > 1), sides + (frames == 1));
    memcpy(array.axes, axes + (frames == 1), (size_t)array.rank * sizeof *axes);
    return bundle_add(b, "traj", array);
}

static void destroy_sequence(void *pointer)
{
    sequence *s = pointer;
    pulseq_tables_free(&s->tables);
    free(s->starts);
    free(s->pulses);
    free(s->events);
    free(s->k);
    free(s->phases);
    free(s);
}

bool is_pulseq(const blob *file)
{
    size_t start = MIN(file->size, 1U << 16);
    return memmem(file->bytes, start, "[VERSION]", 9) || memmem(file->bytes, start, "[BLOCKS]", 8);
}

volute_status pulseq_read(bundle *b)
{
    sequence *s = NULL;
    b->format = "Pulseq";
    TRY(ALLOCATE(s, 1));
    TRY(bundle_own(b, s, destroy_sequence));
    const pulseq_tables *t = &s->tables;
    TRY(pulseq_parse(&s->tables, b));
    TRY(sequence_play(s));
    bool has_imaging = false;
    for (size_t i = 0; i < s->count; i++)
        has_imaging = has_imaging || s->events[i].kind == READOUT_IMAGING;
    if (!has_imaging)
        return fail(VOLUTE_ERROR_INPUT, "%s has no imaging readout after an excitation, among %zu ADC events",
                    b->source, s->count);
    for (int axis = 0; axis < 3; axis++) {
        /* The format has metres, and older scripts wrote millimetres. */
        s->fov_mm[axis] = clamp(t->fov[axis] * (t->fov[0] > 5 ? 1 : 1e3), 0, 1e5);
        s->axes[axis] = axis;
    }
    measure(s);
    if (s->axes[2] != 2)
        put_plane_first(s);
    /* Under SAG the gradients z, y and x read, encode and select, and under COR z, x and y do. */
    const int *direction_of = t->orientation == ORIENTATION_SAG   ? (int[]){2, 1, 0}
                              : t->orientation == ORIENTATION_COR ? (int[]){1, 2, 0}
                                                                  : (int[]){0, 1, 2};
    for (int axis = 0; axis < 3; axis++)
        s->directions[axis] = direction_of[s->axes[axis]];
    if (!s->labels_slices)
        TRY(find_slices(s, b->source));
    if (!s->labels_echoes)
        find_echoes(s);
    b->sequence = s;
    return sequence_add_trajectory(b, s, s->k);
}
