/* From readouts to named arrays, like those of any other format. */
#include <string.h>

#include "core/text.h"
#include "io/formats/mrd/mrd.h"

static size_t kept_samples(const mrd_acquisition *head)
{
    return (size_t)head->number_of_samples - head->discard_pre - head->discard_post;
}

typedef struct {
    size_t coils, arms, readout, total, components;
} frame_shape;

static volute_status measure_frame(const char *source, const mrd_readouts *frame, frame_shape *shape)
{
    const mrd_acquisition *first = &frame->at[0].head;
    *shape = (frame_shape){first->active_channels, frame->count, kept_samples(first), 0,
                           MIN(first->trajectory_dimensions, 3U)};
    bool ragged = false;
    for (size_t i = 0; i < frame->count; i++) {
        const mrd_acquisition *head = &frame->at[i].head;
        if (head->active_channels != first->active_channels)
            return fail(VOLUTE_ERROR_INPUT, "%s: one readout has %u channels and another has %u", source,
                        first->active_channels, head->active_channels);
        if (head->trajectory_dimensions != first->trajectory_dimensions)
            return fail(VOLUTE_ERROR_INPUT,
                        "%s: one readout's trajectory has %u components and another's has %u", source,
                        first->trajectory_dimensions, head->trajectory_dimensions);
        if (head->idx.kspace_encode_step_2 != first->idx.kspace_encode_step_2)
            return fail(
                VOLUTE_ERROR_INPUT,
                "%s is a 3D scan: kspace_encode_step_2 is both %u and %u. volute reconstructs 2D scans only",
                source, first->idx.kspace_encode_step_2, head->idx.kspace_encode_step_2);
        ragged = ragged || kept_samples(head) != shape->readout;
        shape->total += kept_samples(head);
    }
    /* Readouts of unequal length are laid end to end. */
    shape->arms = ragged ? 1 : shape->arms;
    shape->readout = ragged ? shape->total : shape->readout;
    return VOLUTE_OK;
}

static void copy_channels(const mrd_readout *r, size_t total, double gain, cfloat *to)
{
    for (size_t c = 0; c < r->head.active_channels; c++) {
        const cfloat *from = (const cfloat *)r->data + c * r->head.number_of_samples + r->head.discard_pre;
        for (size_t i = 0; i < kept_samples(&r->head); i++)
            to[c * total + i] = cscale(from[i], gain);
    }
}

static float *stored_points(const mrd_readout *r, size_t components, float *to)
{
    for (size_t i = 0; i < kept_samples(&r->head); i++, to += components)
        memcpy(to, r->traj + (i + r->head.discard_pre) * r->head.trajectory_dimensions,
               components * sizeof *to);
    return to;
}

/* In cycles per pixel. */
static float *cartesian_points(const mrd_acquisition *head, const mrd_encoding *e, float *to)
{
    double n = head->number_of_samples, ny = rint(e->encoded_size[1]);
    double centre = head->center_sample ? head->center_sample : floor(n / 2);
    double nx = fmax(rint(e->encoded_size[0]), (double)kept_samples(head));
    double centre_line = e->has_centre_line && e->centre_line > 0 ? e->centre_line : floor(ny / 2);
    for (size_t i = head->discard_pre; i < head->discard_pre + kept_samples(head); i++) {
        *to++ = (float)(((head->flags & MRD_FLAG(22) ? n - 1 - (double)i : (double)i) - centre) /
                        nx); /* 22: read in reverse */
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

static volute_status add_trajectory(const mrd_session *session, const mrd_readouts *frame, frame_shape shape,
                                    bundle *b)
{
    const mrd_encoding *e = mrd_encoding_of(&session->header, &frame->at[0].head);
    bool counted = shape.components == 0 && word_index("cartesian", e->trajectory) == 0;
    if (shape.components < 2 && !counted)
        return ask("traj", "",
                   "%s: the readouts carry no 2D trajectory, and the header calls the scan '%s'; give one "
                   "with --traj FILE",
                   session->source, e->trajectory);
    if (counted && MIN(e->encoded_size[0], e->encoded_size[1]) < 1)
        return fail(VOLUTE_ERROR_INPUT,
                    "%s is Cartesian, and its header has no encodedSpace matrixSize to place the lines by",
                    session->source);
    void *values = NULL;
    TRY(add_array(b, "traj", false, (size_t[]){shape.arms, shape.readout, MAX(shape.components, 2)},
                  (volute_axis[]){VOLUTE_AXIS_ARM, VOLUTE_AXIS_SAMPLE, VOLUTE_AXIS_COMPONENT}, &values));
    float *to = values;
    for (const mrd_readout *r = frame->at; r < frame->at + frame->count; r++)
        to = counted ? cartesian_points(&r->head, e, to) : stored_points(r, shape.components, to);
    return VOLUTE_OK;
}

volute_status mrd_frame_arrays(const mrd_session *session, const mrd_readouts *frame, bool own_trajectory,
                               bundle *b)
{
    frame_shape shape;
    void *values = NULL;
    TRY(measure_frame(session->source, frame, &shape));
    TRY(add_array(b, "data", true, (size_t[]){shape.coils, shape.arms, shape.readout},
                  (volute_axis[]){VOLUTE_AXIS_COIL, VOLUTE_AXIS_ARM, VOLUTE_AXIS_SAMPLE}, &values));
    for (size_t i = 0, at = 0; i < frame->count; at += kept_samples(&frame->at[i++].head))
        copy_channels(&frame->at[i], shape.total, 1, (cfloat *)values + at);
    return own_trajectory ? VOLUTE_OK : add_trajectory(session, frame, shape, b);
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
        copy_channels(r, total, ratio > 1e-3 && ratio < 1e3 ? sqrt(ratio) : 1, to);
        to += kept_samples(&r->head);
    }
    return VOLUTE_OK;
}
