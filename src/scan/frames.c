/* Copies one frame out of a scan's arrays. */
#include <string.h>

#include "core/memory.h"
#include "scan/played.h"
#include "scan/position.h"
#include "scan/scan.h"
#include "scan/turns.h"

/* Reads the kept samples of one arm of one part of an array, to floats that lie `step` apart. The readout's
 * first axis is the fastest. */
static void read_arm(const layout *l, range kept, bool of_traj, const char *start, float *out, size_t step)
{
    const volute_array *array = of_traj ? &l->traj.values : &l->data.values;
    size_t line = layout_length(l, VOLUTE_AXIS_SAMPLE) > 1 ? l->axes[0].length : 1;
    ptrdiff_t stride = of_traj ? l->axes[0].traj_stride : l->axes[0].data_stride;
    for (size_t i = 0, run = 0; i < kept.count; i += run) {
        offsets at = layout_offsets(l, VOLUTE_AXIS_SAMPLE, range_at(kept, i));
        run = MIN(kept.count - i, divide_up(line - range_at(kept, i) % line, (size_t)kept.step));
        array_read_line(array, start + (of_traj ? at.traj : at.data), run > 1 ? stride * kept.step : 0, run,
                        out + i * step, step);
    }
}

static offsets arm_offsets(const volute_scan *scan, const layout *l, size_t frame, size_t arm)
{
    offsets a = layout_offsets(l, VOLUTE_AXIS_FRAME, scan_stored_frame(scan, frame, scan_step(scan, arm))),
            b = layout_offsets(l, VOLUTE_AXIS_ARM, scan_stored_arm(scan, frame, arm)),
            c = layout_offsets(l, VOLUTE_AXIS_PARTITION, scan_partition(scan, arm));
    return (offsets){a.data + b.data + c.data, a.traj + b.traj + c.traj};
}

static void read_trajectory(const volute_scan *scan, size_t frame, range kept, float *k)
{
    const layout *l = &scan->layout;
    const conversion *c = &scan->conversion;
    size_t axes = axes_for(c->size), readout = kept.count;
    for (size_t arm = 0; arm < scan->info.arms; arm++) {
        ptrdiff_t offset = arm_offsets(scan, l, frame, arm).traj;
        for (size_t axis = 0; axis < axes && c->components[axis]; axis++)
            read_arm(l, kept, true, (const char *)c->components[axis] + offset, k + axis, axes);
        cfloat rotation = l->traj.is_turned ? scan_rotation(scan, frame, arm) : (cfloat){1, 0};

        for (size_t i = 0; i < readout; i++, k += axes) {
            cfloat turned = l->traj.is_turned ? cmul((cfloat){k[0], k[1]}, rotation) : (cfloat){k[0], k[1]};
            k[0] = (float)(turned.re * c->factor[0]);
            k[1] = (float)(turned.im * c->factor[1]);
            if (axes == 3)
                k[2] = c->components[2] ? (float)(k[2] * c->factor[2])
                                        : (float)(c->sign * scan_plane(scan, frame, arm, range_at(kept, i)) /
                                                  (double)c->size[2]);
        }
    }
}

static void points_free(played_points *p)
{
    release(&p->k);
    release(&p->turns);
}

/* The gradients play the samples that are not kept too, so whole arms are filtered. */
static volute_status read_played(const volute_scan *scan, size_t frame, played_points *p)
{
    size_t stored = layout_length(&scan->layout, VOLUTE_AXIS_SAMPLE), axes = axes_for(scan->info.size),
           arms = scan->info.arms, readout = scan->info.readout;
    TRY(ALLOCATE(p->k, axes * arms * stored));
    if (response_has_b0(&scan->response))
        TRY(ALLOCATE(p->turns, arms * stored));
    read_trajectory(scan, frame, (range){0, stored, 1}, p->k);
    TRY(play_frame(scan, frame, p->k, p->turns));
    for (size_t l = 0; readout < stored && l < arms * readout; l++) {
        size_t from = l / readout * stored + range_at(scan->samples, l % readout);
        memmove(p->k + axes * l, p->k + axes * from, axes * sizeof *p->k);
        if (p->turns)
            p->turns[l] = p->turns[from];
    }
    return VOLUTE_OK;
}

volute_status scan_play_shared_trajectory(volute_scan *scan)
{
    return scan->info.has_response && scan->info.shared_trajectory ? read_played(scan, 0, &scan->played)
                                                                   : VOLUTE_OK;
}

static void read_complex_arm(const volute_scan *scan, ptrdiff_t offset, cfloat *out)
{
    const volute_array *data = &scan->layout.data.values;
    if (data->imag)
        read_arm(&scan->layout, scan->samples, false, (const char *)data->imag + offset, &out->im, 2);
    else
        memset(out, 0, scan->info.readout * sizeof *out);
    read_arm(&scan->layout, scan->samples, false, (const char *)data->real + offset, &out->re, 2);
}

/* Writes the mean of an arm's averages. An average that is all zero was not acquired, and does not count. */
static void read_mean_arm(const volute_scan *scan, ptrdiff_t offset, cfloat *room, cfloat *out)
{
    size_t readout = scan->info.readout, acquired = 0;
    memset(out, 0, readout * sizeof *out);
    for (size_t average = 0; average < layout_length(&scan->layout, VOLUTE_AXIS_AVERAGE); average++) {
        read_complex_arm(scan, offset + layout_offsets(&scan->layout, VOLUTE_AXIS_AVERAGE, average).data,
                         room);
        acquired += total_power(room, readout) != 0;
        for (size_t i = 0; i < readout; i++)
            out[i] = cadd(out[i], room[i]);
    }
    for (size_t i = 0; acquired && i < readout; i++)
        out[i] = cscale(out[i], 1 / (double)acquired);
}

static volute_status read_samples(const volute_scan *scan, size_t frame, size_t coil, cfloat *out)
{
    const layout *l = &scan->layout;
    const volute_array *data = &l->data.values;
    size_t readout = scan->info.readout;
    SCOPED cfloat *room = NULL;
    if (layout_length(l, VOLUTE_AXIS_AVERAGE) > 1)
        TRY(ALLOCATE(room, readout));
    for (size_t arm = 0; arm < scan->info.arms; arm++, out += readout) {
        ptrdiff_t offset =
            arm_offsets(scan, l, frame, arm).data + layout_offsets(l, VOLUTE_AXIS_COIL, coil).data;
        if (room)
            read_mean_arm(scan, offset, room, out);
        else
            read_complex_arm(scan, offset, out);
        size_t bad = first_not_finite((const float *)out, 2 * readout);
        if (bad < 2 * readout)
            return fail(VOLUTE_ERROR_INPUT,
                        "%s: sample %zu of arm %zu (coil %zu, frame %zu) is %g; samples must be finite",
                        array_label(data).text, range_at(scan->samples, bad / 2),
                        scan_stored_arm(scan, frame, arm), coil,
                        scan->step_axis ? scan_window(scan, frame, scan_step(scan, arm)) : frame,
                        ((const float *)out)[bad]);
    }
    return VOLUTE_OK;
}

volute_status volute_scan_read_weights(const volute_scan *scan, size_t frame, float *weights)
{
    const layout *l = &scan->weights;
    size_t readout = scan->info.readout;
    TRY(scan_check_frame(scan, frame));
    if (!scan->info.has_weights)
        return fail(VOLUTE_ERROR_INPUT, "the scan has no density weights");
    for (size_t arm = 0; arm < scan->info.arms; arm++, weights += readout) {
        read_arm(l, scan->samples, false,
                 (const char *)l->data.values.real + arm_offsets(scan, l, frame, arm).data, weights, 1);
        for (size_t i = 0; i < readout; i++)
            if (!(weights[i] >= 0 && isfinite(weights[i])))
                return fail(
                    VOLUTE_ERROR_INPUT,
                    "%s: the weight of sample %zu of arm %zu is %g; weights must be finite and not negative",
                    array_label(&l->data.values).text, i, scan_stored_arm(scan, frame, arm), weights[i]);
    }
    return VOLUTE_OK;
}

/* With no samples at hand to check against, a NaN is taken for padding. */
static volute_status settle_padding(const volute_scan *scan, size_t frame, float *k, const cfloat *samples)
{
    size_t readout = scan->info.readout, count = scan->info.arms * readout, axes = axes_for(scan->info.size);
    for (size_t l = first_not_finite(k, axes * count) / axes; l < count; l++) {
        if (!isnan(squared_length(point_of_k(k, axes, l))))
            continue;
        for (size_t c = 0; samples && c < scan->info.coils; c++)
            if (cpower(samples[c * count + l]) > 0)
                return fail(VOLUTE_ERROR_INPUT,
                            "%s: point %zu of arm %zu (frame %zu) is nan; a trajectory must be finite "
                            "wherever the samples are not zero",
                            array_label(&scan->layout.traj.values).text, range_at(scan->samples, l % readout),
                            scan_stored_arm(scan, frame, l / readout), frame);
        memset(k + axes * l, 0, axes * sizeof *k);
    }
    return VOLUTE_OK;
}

static void remove_turns(const float *turns, size_t count, size_t coils, cfloat *samples)
{
    for (size_t l = 0; l < count; l++) {
        cfloat factor = phasor(turns[l]);
        for (size_t at = l; at < coils * count; at += count)
            samples[at] = cmul(samples[at], factor);
    }
}

volute_status volute_scan_read(const volute_scan *scan, size_t frame, float *k, volute_complex *samples)
{
    const volute_scan_info *info = &scan->info;
    size_t count = info->arms * info->readout;
    SCOPED_BY(points_free) played_points own = {0};
    TRY(scan_check_frame(scan, frame));
    if (info->has_response && !scan->played.k && (k || response_has_b0(&scan->response)))
        TRY(read_played(scan, frame, &own));
    const played_points *played = own.k ? &own : &scan->played;
    if (k && played->k)
        memcpy(k, played->k, axes_for(info->size) * count * sizeof *k);
    else if (k)
        read_trajectory(scan, frame, scan->samples, k);
    for (size_t coil = 0; samples && coil < info->coils; coil++)
        TRY(read_samples(scan, frame, coil, samples + coil * count));
    if (samples && played->turns)
        remove_turns(played->turns, count, info->coils, samples);
    return k ? settle_padding(scan, frame, k, samples) : VOLUTE_OK;
}
