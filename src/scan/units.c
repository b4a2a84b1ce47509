#include "scan/units.h"

#include "core/options.h"
#include "core/text.h"
#include "scan/likely_size.h"

/* In cycles per field of view. A readout's samples lie no further apart than one, or the object would fold.
 */
#define SUSPECT_STEP 1.5
#define LONGEST_STEP 1.05

static volute_status raise_to_largest(const volute_array *points, const char *first, bool may_be_padded,
                                      double *largest)
{
    enum { PIECE = 256 };
    /* Lines run along the longest axis. */
    volute_array lines = *points;
    int along = 0;
    for (int axis = 1; axis < points->rank; axis++)
        along = points->shape[axis] > points->shape[along] ? axis : along;
    size_t length = points->rank ? points->shape[along] : 1;
    lines.shape[along] = 1;
    for (size_t i = 0, count = array_count(&lines); i < count; i++) {
        const char *line = first + array_offset(&lines, i);
        for (size_t done = 0; done < length; done += PIECE) {
            float values[PIECE], most = 0;
            size_t n = MIN(PIECE, length - done);
            array_read_line(points, line + (ptrdiff_t)done * points->strides[along], points->strides[along],
                            n, values, 1);
            array_relax(points);
            for (size_t j = 0; may_be_padded && j < n; j++)
                values[j] = isnan(values[j]) ? 0 : values[j];
            size_t bad = first_not_finite(values, n);
            if (bad < n)
                return fail(VOLUTE_ERROR_INPUT,
                            "%s: point %zu of line %zu has the value %g; a trajectory must be finite",
                            array_label(points).text, done + bad, i, values[bad]);
            for (size_t j = 0; j < n; j++)
                most = MAX(most, fabsf(values[j]));
            *largest = MAX(*largest, most);
        }
    }
    return VOLUTE_OK;
}

/* Returns the median distance between neighbours on the first arm, as they are stored. */
static double typical_step(const layout *l)
{
    enum { STEPS = 101 };
    size_t readout = layout_length(l, VOLUTE_AXIS_SAMPLE), count = 0;
    float steps[STEPS];
    for (size_t i = 0; i < STEPS && readout > 1; i++) {
        size_t at = i * (readout - 1) / STEPS;
        steps[count] = (float)layout_distance(l, at, at + 1);
        count += steps[count] > 0;
    }
    return count ? percentile(steps, count, 0.5) : 0;
}

typedef struct {
    const layout *l;
    const volute_options *options;
    const option_value *size, *fov;
    label name;
    double largest; /* of all components */
    double in_plane;
} question;

static bool size_fits(const question *q, int units)
{
    double side = (double)MAX(q->size->size[0], q->size->size[1]);
    return q->size->present && q->in_plane * units_factor(units, side, q->fov->number) <= 0.5 * UNITS_SLACK;
}

static volute_status infer_units(const question *q, conversion *out, scan_findings *findings)
{
    out->units = units_by_size(q->largest);
    if (q->size->present && q->fov->present && !q->l->traj.is_bart && !size_fits(q, out->units)) {
        int nearest =
            units_nearest_edge(q->in_plane, (double)MAX(q->size->size[0], q->size->size[1]), q->fov->number);
        bool reaches =
            nearest && q->in_plane * units_factor(nearest, (double)MAX(q->size->size[0], q->size->size[1]),
                                                  q->fov->number) >
                           0.4;
        out->units = reaches ? nearest : out->units;
    }
    if (out->units == UNITS_AUTO)
        return ask(
            "traj-units", "radians|matrix|1/m",
            "%s reaches %.4g, which is more than 0.5 cycles per pixel and too little to be surely radians; "
            "state its units with --traj-units",
            q->name.text, q->largest);
    double step = typical_step(q->l);
    if (out->units != UNITS_MATRIX || q->l->traj.is_bart || size_fits(q, UNITS_MATRIX) ||
        step <= SUSPECT_STEP)
        return VOLUTE_OK;
    if (step * q->fov->number / 1000 <= LONGEST_STEP)
        out->units = UNITS_PER_METRE;
    else
        scan_findings_add(
            findings, "units", true,
            "the trajectory was read in cycles per field of view, but its samples are then %.3g cells apart "
            "along a readout. "
            "If it is in 1/m or rad/m, give --fov and --traj-units; if not, say so with --traj-units matrix",
            step);
    return VOLUTE_OK;
}

/* Returns the field of view along an axis in millimetres. One that was not given follows from square pixels,
 * and along z with no size it is that along x. */
static double fov_along(const question *q, const size_t size[3], int axis)
{
    return axis < q->fov->count ? q->fov->pair[axis]
           : size[axis]         ? q->fov->number * (double)size[axis] / (double)size[0]
                                : q->fov->number;
}

static volute_status size_from_reach(const question *q, conversion *out)
{
    if (out->units == UNITS_NORMALIZED || out->units == UNITS_RADIANS) {
        double to_pixels = units_factor(out->units, 1, NAN);
        char likely[24] = "";
        APPEND(likely, "%zu", suggest_size(q->l, q->largest * to_pixels, to_pixels));
        return ask("size", likely,
                   "%s is in %s and holds no image size; give --size%s (its sampling suggests about %s)",
                   q->name.text, units_phrase(out->units), q->l->traj.kz ? " N or NXxNYxNZ" : "", likely);
    }
    for (int axis = 0; axis < (q->l->traj.kz ? 3 : 2); axis++) {
        double reach = axis < 2 ? q->in_plane : out->reach[2];
        double cycles = reach * units_factor(out->units, 1, fov_along(q, (size_t[3]){0}, axis));
        double side = 2 * fmax(ceil(cycles * (1 - 1e-6)), 1);
        if (side > VOLUTE_MAX_SIZE)
            return ask(
                "traj-units", "1/m",
                "%s reaches %.4g, which in %s implies the size %.4g, and the limit is %d; check --traj-units",
                q->name.text, reach, units_phrase(out->units), side, VOLUTE_MAX_SIZE);
        out->size[axis] = (size_t)side;
    }
    return VOLUTE_OK;
}

static volute_status settle_size(const question *q, size_t partitions, conversion *out)
{
    bool has_kz = q->l->traj.kz;
    memcpy(out->size, q->size->size, sizeof out->size);
    if (!q->size->present)
        TRY(size_from_reach(q, out));
    if (q->size->count < 3 && (q->size->present || !has_kz))
        out->size[2] = has_kz ? out->size[0] : partitions;
    if (has_kz && (q->size->count == 2 || out->size[2] < 2))
        return ask("size", "",
                   "%s is a 3D trajectory, whose kz reaches %.4g, and --size %s is 2D; give --size NXxNYxNZ, "
                   "or N for a cube",
                   q->name.text, out->reach[2], q->size->text);
    if (!has_kz && partitions == 1 && out->size[2] > 1)
        return fail(VOLUTE_ERROR_INPUT,
                    "--size %s is a volume, and %s has no kz; if an axis of the samples is kz, name it "
                    "partition in --axes",
                    q->size->text, q->name.text);
    if (!has_kz && partitions > out->size[2])
        return fail(VOLUTE_ERROR_INPUT, "the scan's partitions take %zu planes, and --size %s has fewer",
                    partitions, q->size->text);
    return out->size[2] <= VOLUTE_MAX_DEPTH
               ? VOLUTE_OK
               : fail(VOLUTE_ERROR_LIMIT, "a volume of %zu planes; the limit is %d", out->size[2],
                      VOLUTE_MAX_DEPTH);
}

/* Writes the largest size of each component among the `kept` samples of each arm. A readout that is stored
 * along several axes counts whole. */
static volute_status measure_reach(const layout *l, const volute_options *options, range kept,
                                   const void *const *components, double reach[3])
{
    volute_array points = l->traj.values;
    ptrdiff_t skipped = 0;
    for (int axis = 0; axis < points.rank && kept.count > 1; axis++) {
        if (points.strides[axis] == l->axes[0].traj_stride &&
            points.shape[axis] == layout_length(l, VOLUTE_AXIS_SAMPLE)) {
            skipped = (ptrdiff_t)kept.first * points.strides[axis];
            points.shape[axis] = kept.count;
            points.strides[axis] *= kept.step;
            break;
        }
    }
    memset(reach, 0, 3 * sizeof *reach);
    for (int axis = 0; axis < 3 && components[axis]; axis++)
        TRY(raise_to_largest(&points, (const char *)components[axis] + skipped,
                             l->data.values.real && !options_say_as_is(options), &reach[axis]));
    /* An arm that is turned reaches as far along one axis as along the other. */
    for (size_t i = 0; l->traj.is_turned && i < kept.count; i++)
        reach[0] = reach[1] =
            fmax(fmax(reach[0], reach[1]),
                 radius_at(&l->traj.values, layout_offsets(l, VOLUTE_AXIS_SAMPLE, range_at(kept, i)).traj));
    return VOLUTE_OK;
}

volute_status settle_units(const layout *l, const volute_options *options, size_t least_depth,
                           conversion *out, scan_findings *findings)
{
    question q = {
        l, options, option(options, OPTION_SIZE), option(options, OPTION_FOV), array_label(&l->traj.values),
        0, 0};
    *out = (conversion){.units = option(options, OPTION_TRAJ_UNITS)->choice,
                        .sign = option(options, OPTION_FOURIER_SIGN)->choice == 1 ? -1 : 1};
    const void *stored[] = {l->traj.values.real, l->traj.values.imag, l->traj.kz};
    size_t readout = layout_length(l, VOLUTE_AXIS_SAMPLE);
    for (int axis = 0, axes = l->traj.kz ? 3 : 2; axis < axes; axis++)
        out->components[axis] =
            stored[option(options, OPTION_TRAJ_ORDER)->choice % 2 ? axes - 1 - axis : axis];
    TRY(measure_reach(l, options, (range){0, readout, 1}, out->components, out->reach));
    q.in_plane = MAX(out->reach[0], out->reach[1]);
    q.largest = MAX(q.in_plane, out->reach[2]);
    if (q.largest == 0 && array_count(&l->traj.values) > 1)
        return fail(VOLUTE_ERROR_INPUT, "%s: every point of the trajectory is 0", q.name.text);
    if (out->units == UNITS_AUTO)
        TRY(infer_units(&q, out, findings));
    if (out->units >= UNITS_PER_METRE && !q.fov->present)
        return ask("fov", "", "--traj-units %s needs the field of view: give --fov in millimetres",
                   units_name(out->units));
    TRY(settle_size(&q, least_depth, out));
    /* Units and size follow from all of the trajectory, so that they do not change with --samples. */
    double kept_reach[] = {out->reach[0], out->reach[1], out->reach[2]};
    double slack =
        option(options, OPTION_TRAJ_UNITS)->choice == UNITS_AUTO ? UNITS_SLACK : STATED_UNITS_SLACK;
    if (option(options, OPTION_SAMPLES)->present)
        TRY(measure_reach(l, options, value_range(option(options, OPTION_SAMPLES), readout), out->components,
                          kept_reach));
    /* With no size, kz's reach was counted in the field of view along x. */
    size_t sides[] = {out->size[0], out->size[1],
                      q.size->present || out->units < UNITS_PER_METRE || !l->traj.kz ? out->size[2] : 0};
    for (int axis = 0; axis < 3; axis++) {
        double fov_mm = fov_along(&q, sides, axis),
               factor = units_factor(out->units, (double)out->size[axis], fov_mm);
        out->voxel_mm[axis] =
            axis < 2 || out->size[2] > 1 || q.fov->count == 3 ? fov_mm / (double)out->size[axis] : NAN;
        if (kept_reach[axis] * factor > 0.5 * slack)
            return ask("traj-units", "normalized|radians|matrix|1/m",
                       "%s: k%c reaches %.4g, and in %s the edge of a %s image is at %.4g; check --size and "
                       "--traj-units, "
                       "and give --fov if they are 1/m",
                       q.name.text, "xyz"[axis], kept_reach[axis], units_phrase(out->units),
                       size_label_of(out->size).text, 0.5 / factor);
        out->k_max = MAX(out->k_max, kept_reach[axis] > 0 ? kept_reach[axis] * factor : 0);
        out->factor[axis] = out->sign * factor;
    }
    if (out->k_max > 0.5 * UNITS_SLACK)
        scan_findings_add(findings, "reading", false, "the trajectory passes the edge of k-space by %.2g%%",
                          200 * out->k_max - 100);
    return VOLUTE_OK;
}
