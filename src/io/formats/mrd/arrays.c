/* From readouts to named arrays, like those of any other format. */
#include <string.h>

#include "core/memory.h"
#include "core/text.h"
#include "io/formats/mrd/arms.h"

enum { IN_REVERSE = 22 };

static void copy_channels(const mrd_readout *r, size_t total, double gain, bool reverses, cfloat *to)
{
    size_t count = kept_samples(&r->head);
    for (size_t c = 0; c < r->head.active_channels; c++) {
        const cfloat *from = (const cfloat *)r->data + c * r->head.number_of_samples + r->head.discard_pre;
        for (size_t i = 0; i < count; i++)
            to[c * total + i] = cscale(from[reverses ? count - 1 - i : i], gain);
    }
}

static float *stored_points(const mrd_readout *r, size_t components, float *to)
{
    for (size_t i = 0; i < kept_samples(&r->head); i++, to += components)
        memcpy(to, r->traj + (i + r->head.discard_pre) * r->head.trajectory_dimensions,
               components * sizeof *to);
    return to;
}

/* These are of the lines, or of the partitions. */
typedef struct {
    double first, last, centre;
} counter_span;

static double counter_of(const mrd_readout *r, int which)
{
    return which ? r->head.idx.kspace_encode_step_2 : r->head.idx.kspace_encode_step_1;
}

/* A centre of 0 is that of a scan that starts there. But it is also what a header has that was never filled
 * in. */
static counter_span span_of(const mrd_encoding *e, const mrd_readouts *frame, int which)
{
    counter_span span = {INFINITY, 0, e->centre[which]};
    for (const mrd_readout *r = frame->at; r < frame->at + frame->count; r++) {
        span.first = fmin(span.first, counter_of(r, which));
        span.last = fmax(span.last, counter_of(r, which));
    }
    double n = rint(e->encoded_size[1 + which]), last = fmax(span.last, e->last[which]);
    if (!e->has_centre[which] || (span.centre == 0 && last > n / 2))
        span.centre = floor((n > 1 ? n : last + 1) / 2);
    return span;
}

/* In cycles per pixel. */
static float *cartesian_points(const mrd_acquisition *head, const mrd_encoding *e, double centre_line,
                               float *to)
{
    double n = head->number_of_samples, ny = rint(e->encoded_size[1]);
    double centre = head->center_sample ? head->center_sample : floor(n / 2);
    double nx = fmax(rint(e->encoded_size[0]), (double)kept_samples(head));
    for (size_t i = head->discard_pre; i < head->discard_pre + kept_samples(head); i++) {
        double along = head->flags & MRD_EVENLY_SAMPLED
                           ? (double)i
                           : ramps_position(&e->ramps, i, head->number_of_samples);
        *to++ = (float)(((head->flags & MRD_FLAG(IN_REVERSE) ? n - 1 - along : along) - centre) / nx);
        *to++ = (float)((head->idx.kspace_encode_step_1 - centre_line) / ny);
    }
    return to;
}

static volute_status add_array(bundle *b, const char *name, bool is_complex, const size_t shape[3],
                               const volute_axis axes[3], void **values)
{
    TRY(bundle_allocate(
        b, name, (double)shape[0] * (double)shape[1] * (double)shape[2] * (is_complex ? 8 : 4), values));
    volute_array array = array_of_floats(name, *values, is_complex, 3, shape);
    memcpy(array.axes, axes, 3 * sizeof *axes);
    return bundle_add(b, name, array);
}

typedef struct {
    const mrd_session *session;
    const mrd_readouts *frame;
    const mrd_encoding *e;
    arm_list list;
    counter_span lines, partitions;
    bool has_kz; /* in its stored trajectory */
} frame_view;

static void frame_view_free(frame_view *v)
{
    arms_free(&v->list);
}

/* Beside partitions, a third component is a weight unless it turns negative or is theirs. */
static bool stores_kz(const frame_view *v)
{
    size_t axes = v->frame->at->head.trajectory_dimensions;
    bool is_level = true, differs = false, is_negative = false;
    if (axes < 3 || v->partitions.first == v->partitions.last)
        return axes >= 3 && (v->e->encoded_size[2] > 1 || v->session->is_per_metre);
    for (const mrd_readout *r = v->frame->at; r < v->frame->at + v->frame->count; r++) {
        for (size_t i = 0; i < r->head.number_of_samples; i++) {
            is_negative = is_negative || r->traj[i * axes + 2] < 0;
            is_level = is_level && r->traj[i * axes + 2] == r->traj[2];
            differs = differs || r->traj[2] != v->frame->at->traj[2];
        }
    }
    return is_level ? differs : is_negative;
}

static volute_status add_trajectory(const frame_view *v, bundle *b)
{
    const char *source = v->session->source;
    size_t components = MIN(v->frame->at->head.trajectory_dimensions, 3U);
    bool counted = components == 0 && word_index("cartesian", v->e->trajectory) == 0;
    if (components < 2 && !counted)
        return ask("traj", "",
                   "%s: the readouts carry no trajectory, and the header calls the scan '%s'; give one with "
                   "--traj FILE",
                   source, v->e->trajectory);
    if (counted && MIN(v->e->encoded_size[0], v->e->encoded_size[1]) < 1)
        return fail(VOLUTE_ERROR_INPUT,
                    "%s is Cartesian, and its header has no encodedSpace matrixSize to place the lines by",
                    source);
    if (counted && v->lines.first == v->lines.last && v->e->encoded_size[1] > 1 && v->frame->count > 1)
        return ask("traj", "",
                   "%s: the header calls the scan Cartesian, but all %zu readouts lie on line %.0f; give "
                   "their trajectory with --traj FILE",
                   source, v->frame->count, v->lines.first);
    void *values = NULL;
    TRY(add_array(b, "traj", false, (size_t[]){v->list.arms, v->list.readout, MAX(components, 2)},
                  (volute_axis[]){VOLUTE_AXIS_ARM, VOLUTE_AXIS_SAMPLE,
                                  v->has_kz ? VOLUTE_AXIS_K : VOLUTE_AXIS_COMPONENT},
                  &values));
    float *to = values;
    for (const mrd_readout *const *r = v->list.order; r < v->list.order + v->frame->count; r++)
        to = counted ? cartesian_points(&(*r)->head, v->e, v->lines.centre, to)
                     : stored_points(*r, components, to);
    return VOLUTE_OK;
}

static double partition_of(const frame_view *v, size_t arm)
{
    return counter_of(v->list.order[arm * v->list.segments], 1);
}

/* Gives the samples an axis of partitions, if all have as many arms and one of the two loops lies within the
 * other. It returns how many arms lie from one partition to the next, or 0. */
static size_t split_partitions(const frame_view *v, volute_array *data)
{
    size_t arms = v->list.arms, run = 1, period = 1;
    while (run < arms && partition_of(v, run) == partition_of(v, 0))
        run++;
    while (period < arms && partition_of(v, period) != partition_of(v, 0))
        period++;
    size_t inner = run > 1 ? run : period;
    for (size_t arm = 0; arm < arms; arm++)
        if (arms % inner || partition_of(v, arm) != partition_of(v, run > 1 ? arm / run * run : arm % period))
            return 0;
    *data = array_of_floats("data", data->real, true, 4,
                            (size_t[]){data->shape[0], arms / inner, inner, data->shape[2]});
    memcpy(data->axes,
           (volute_axis[]){VOLUTE_AXIS_COIL, VOLUTE_AXIS_ARM, VOLUTE_AXIS_ARM, VOLUTE_AXIS_SAMPLE},
           4 * sizeof *data->axes);
    data->axes[run > 1 ? 1 : 2] = VOLUTE_AXIS_PARTITION;
    data->source = v->session->source;
    return run;
}

static volute_status add_planes(const frame_view *v, bool may_split, double sign, bundle *b)
{
    volute_array *data = b->arrays;
    size_t step = may_split && !v->list.is_ragged ? split_partitions(v, data) : 0;
    size_t count = step ? data->shape[step > 1 ? 1 : 2] : v->list.is_ragged ? v->list.total : v->list.arms;
    void *values = NULL;
    TRY(add_array(b, "kz-planes", false, (size_t[]){1, 1, count}, (volute_axis[3]){0}, &values));
    float *to = values;
    for (size_t i = 0; i < count && !v->list.is_ragged; i++)
        *to++ = (float)(sign * (partition_of(v, i * MAX(step, 1)) - v->partitions.centre));
    for (size_t i = 0; i < v->frame->count && v->list.is_ragged; i++)
        for (size_t l = 0; l < kept_samples(&v->list.order[i]->head); l++)
            *to++ = (float)(sign * (counter_of(v->list.order[i], 1) - v->partitions.centre));
    return VOLUTE_OK;
}

volute_status mrd_frame_arrays(const mrd_session *session, const mrd_readouts *frame,
                               trajectory_origin origin, bool negates_kz, bundle *b, frame_notes *notes)
{
    const mrd_encoding *e = mrd_encoding_of(&session->header, &frame->at->head);
    SCOPED_BY(frame_view_free)
    frame_view v = {session, frame, e, {0}, span_of(e, frame, 0), span_of(e, frame, 1), false};
    void *values = NULL;
    TRY(arms_find(&v.list, session->source, frame, origin == TRAJECTORY_FOR_COUNTERS));
    *notes = (frame_notes){v.list.is_ragged, origin != TRAJECTORY_STORED && v.list.segments == 1};
    for (size_t i = 0; i < frame->count; i++)
        notes->is_reversed = notes->is_reversed && frame->at[i].head.flags & MRD_FLAG(IN_REVERSE);
    TRY(add_array(b, "data", true, (size_t[]){frame->at->head.active_channels, v.list.arms, v.list.readout},
                  (volute_axis[]){VOLUTE_AXIS_COIL, VOLUTE_AXIS_ARM, VOLUTE_AXIS_SAMPLE}, &values));
    for (size_t i = 0, at = 0; i < frame->count; at += kept_samples(&v.list.order[i++]->head))
        copy_channels(v.list.order[i], v.list.total, 1, notes->is_reversed, (cfloat *)values + at);
    v.has_kz = origin == TRAJECTORY_STORED && stores_kz(&v);
    if (origin == TRAJECTORY_STORED)
        TRY(add_trajectory(&v, b));
    return v.partitions.first < v.partitions.last && !v.has_kz
               ? add_planes(&v, origin == TRAJECTORY_FOR_COUNTERS, negates_kz ? -1 : 1, b)
               : VOLUTE_OK;
}

volute_status mrd_noise_array(const mrd_session *session, const mrd_acquisition *like, bundle *b)
{
    const mrd_readouts *noise = &session->noise;
    size_t total = 0;
    for (size_t i = 0; i < noise->count; i++)
        total +=
            noise->at[i].head.active_channels == like->active_channels ? kept_samples(&noise->at[i].head) : 0;
    /* Fewer samples than this say too little of the covariance. */
    if (total < 4 * (size_t)like->active_channels)
        return VOLUTE_OK;
    void *values = NULL;
    TRY(add_array(b, "noise", true, (size_t[]){like->active_channels, 1, total},
                  (volute_axis[]){VOLUTE_AXIS_COIL, VOLUTE_AXIS_ARM, VOLUTE_AXIS_SAMPLE}, &values));
    cfloat *to = values;
    for (const mrd_readout *r = noise->at; r < noise->at + noise->count; r++) {
        if (r->head.active_channels != like->active_channels)
            continue;
        /* Noise power goes with the bandwidth. */
        double ratio = (double)r->head.sample_time_us / like->sample_time_us;
        copy_channels(r, total, ratio > 1e-3 && ratio < 1e3 ? sqrt(ratio) : 1, false, to);
        to += kept_samples(&r->head);
    }
    return VOLUTE_OK;
}
