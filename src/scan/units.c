#include "scan/units.h"

#include "core/options.h"
#include "core/text.h"

#define SLACK 1.01
#define LEAST_RADIANS 2.6

const char *units_name(int units)
{
    return (const char *[]){"auto", "normalized", "radians", "matrix", "1/m"}[units];
}

const char *units_phrase(int units)
{
    return (const char *[]){"", "cycles per pixel", "radians per pixel", "cycles per field of view",
                            "cycles per metre"}[units];
}

static volute_status largest_components(const volute_array *points, bool may_be_padded, double largest[2])
{
    enum { PIECE = 256 };
    /* Lines run along the longest axis. */
    volute_array lines = *points;
    int along = 0;
    for (int axis = 1; axis < points->rank; axis++)
        along = points->shape[axis] > points->shape[along] ? axis : along;
    size_t length = points->rank ? points->shape[along] : 1;
    lines.shape[along] = 1;
    for (size_t i = 0, count = 2 * array_count(&lines); i < count; i++) {
        const char *line = (const char *)(i % 2 ? points->imag : points->real) + array_offset(&lines, i / 2);
        for (size_t first = 0; first < length; first += PIECE) {
            float values[PIECE], most = 0;
            size_t n = MIN(PIECE, length - first);
            array_read_line(points, line + (ptrdiff_t)first * points->strides[along], points->strides[along],
                            n, values, 1);
            array_relax(points);
            for (size_t j = 0; may_be_padded && j < n; j++)
                values[j] = isnan(values[j]) ? 0 : values[j];
            size_t bad = first_not_finite(values, n);
            if (bad < n)
                return fail(VOLUTE_ERROR_INPUT,
                            "%s: point %zu of line %zu has the value %g; a trajectory must be finite",
                            array_label(points).text, first + bad, i / 2, values[bad]);
            for (size_t j = 0; j < n; j++)
                most = MAX(most, fabsf(values[j]));
            largest[i % 2] = MAX(largest[i % 2], most);
        }
    }
    return VOLUTE_OK;
}

static volute_status infer_units(const char *name, double largest, int *units)
{
    if (largest > 0.5 * SLACK && largest < LEAST_RADIANS)
        return ask(
            "traj-units", "radians|matrix|1/m",
            "%s reaches %.4g, which is more than 0.5 cycles per pixel and too little to be surely radians; "
            "state its units with --traj-units",
            name, largest);
    *units = largest < LEAST_RADIANS   ? UNITS_NORMALIZED
             : largest <= M_PI * SLACK ? UNITS_RADIANS
                                       : UNITS_MATRIX;
    return VOLUTE_OK;
}

/* Straight readouts have one sample for each pixel. Others get the size at which the samples fill their disc.
 */
static size_t suggest_size(const layout *l, double k_max, double to_pixels)
{
    size_t readout = layout_length(l, VOLUTE_AXIS_SAMPLE),
           count = readout * layout_length(l, VOLUTE_AXIS_ARM);
    point a = point_at(&l->traj.values, 0),
          b = point_at(&l->traj.values, layout_offsets(l, VOLUTE_AXIS_SAMPLE, readout > 1).traj);
    point end = point_at(&l->traj.values, layout_offsets(l, VOLUTE_AXIS_SAMPLE, readout - 1).traj);
    double step = hypot(a.x - b.x, a.y - b.y), span = hypot(a.x - end.x, a.y - end.y);
    point before =
        point_at(&l->traj.values, layout_offsets(l, VOLUTE_AXIS_SAMPLE, readout - 1 - (readout > 1)).traj);
    bool straight = fabs(step * (double)(readout - 1) - span) < 0.01 * span &&
                    fabs(hypot(end.x - before.x, end.y - before.y) - step) < 0.01 * step;
    double size = straight ? 1 / (step * to_pixels) : sqrt((double)count / M_PI) / fmax(k_max, 1e-3);
    return 8 * (size_t)clamp(rint(size / 8), 1, VOLUTE_MAX_SIZE / 8.0);
}

static volute_status settle_size(const layout *l, const volute_options *options, double largest,
                                 conversion *out)
{
    const option_value *size = option(options, OPTION_SIZE);
    label name = array_label(&l->traj.values);
    if (size->present) {
        out->size[0] = size->size[0];
        out->size[1] = size->size[1];
        return VOLUTE_OK;
    }
    if (out->units == UNITS_NORMALIZED || out->units == UNITS_RADIANS) {
        double to_pixels = out->units == UNITS_RADIANS ? 1 / (2 * M_PI) : 1;
        char likely[24] = "";
        APPEND(likely, "%zu", suggest_size(l, largest * to_pixels, to_pixels));
        return ask("size", likely,
                   "%s is in %s and holds no image size; give --size (its sampling suggests about %s)",
                   name.text, units_phrase(out->units), likely);
    }
    double cycles =
        out->units == UNITS_PER_METRE ? largest * option(options, OPTION_FOV)->number / 1000 : largest;
    double side = 2 * fmax(ceil(cycles * (1 - 1e-6)), 1);
    if (side > VOLUTE_MAX_SIZE)
        return ask(
            "traj-units", "1/m",
            "%s reaches %.4g, which in %s implies the size %.4g, and the limit is %d; check --traj-units",
            name.text, largest, units_phrase(out->units), side, VOLUTE_MAX_SIZE);
    out->size[0] = out->size[1] = (size_t)side;
    return VOLUTE_OK;
}

volute_status settle_units(const layout *l, const volute_options *options, conversion *out)
{
    label name = array_label(&l->traj.values);
    double stored[2] = {0, 0};
    TRY(largest_components(&l->traj.values, l->data.values.real && !options_say_as_is(options), stored));
    double largest = MAX(stored[0], stored[1]), fov_m = option(options, OPTION_FOV)->number / 1000;
    *out = (conversion){.units = option(options, OPTION_TRAJ_UNITS)->choice,
                        .swapped = option(options, OPTION_TRAJ_ORDER)->choice == 1};
    if (largest == 0 && array_count(&l->traj.values) > 1)
        return fail(VOLUTE_ERROR_INPUT, "%s: every point of the trajectory is 0", name.text);
    if (out->units == UNITS_AUTO)
        TRY(infer_units(name.text, largest, &out->units));
    if (out->units == UNITS_PER_METRE && isnan(fov_m))
        return ask("fov", "", "--traj-units 1/m needs the field of view: give --fov in millimetres");
    TRY(settle_size(l, options, largest, out));

    for (int axis = 0; axis < 2; axis++) {
        double factors[] = {0, 1, 1 / (2 * M_PI), 1 / (double)out->size[axis], fov_m / (double)out->size[0]};
        double reach = stored[axis ^ out->swapped], factor = factors[out->units];
        if (reach * factor > 0.5 * SLACK)
            return ask("traj-units", "normalized|radians|matrix|1/m",
                       "%s: k%c reaches %.4g, and in %s the edge of a %zux%zu image is at %.4g; check --size "
                       "and --traj-units",
                       name.text, "xy"[axis], reach, units_phrase(out->units), out -> size[0], out -> size[1],
                       0.5 / factor);
        out->k_max = MAX(out->k_max, reach * factor);
        out->factor[axis] = option(options, OPTION_FOURIER_SIGN)->choice == 1 ? -factor : factor;
    }
    return VOLUTE_OK;
}
