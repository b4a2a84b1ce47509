#include "scan/readings.h"

#include <string.h>

#include "core/text.h"

typedef struct {
    volute_axis roles[VOLUTE_MAX_RANK];
    int count;
    bool has_component;
} axis_names;

static volute_status parse_names(const char *text, const char *option, axis_names *names)
{
    static const char *const words[] = {
        [VOLUTE_AXIS_SAMPLE] = "sample|samples|readout",
        [VOLUTE_AXIS_ARM] = "arm|arms|interleave|shot|spoke|line",
        [VOLUTE_AXIS_COIL] = "coil|coils|channel",
        [VOLUTE_AXIS_FRAME] = "frame|frames",
        [VOLUTE_AXIS_SLICE] = "slice|slices",
        [VOLUTE_AXIS_ECHO] = "echo|echoes",
        [VOLUTE_AXIS_SET] = "set|sets",
        [VOLUTE_AXIS_TIME] = "time",
        [VOLUTE_AXIS_PARTITION] = "partition|partitions|kz",
        [VOLUTE_AXIS_COMPONENT] = "component|complex",
        [VOLUTE_AXIS_AVERAGE] = "average|averages",
    };
    *names = (axis_names){0};
    for (text += strspn(text, ", "); *text; text += strspn(text, ", ")) {
        char word[32] = "";
        size_t length = strcspn(text, ", "), role = COUNT_OF(words) - 1;
        APPEND(word, "%.*s", (int)length, text);
        text += length;
        while (role > 0 && (!words[role] || word_index(words[role], word) < 0))
            role--;
        if (role == 0 || names->count == VOLUTE_MAX_RANK)
            return fail(VOLUTE_ERROR_OPTION,
                        "--%s has '%s'; expected time, slice, echo, set, frame, average, coil, partition, "
                        "arm, sample or component",
                        option, word);
        names->roles[names->count++] = (volute_axis)role;
        names->has_component = names->has_component || role == VOLUTE_AXIS_COMPONENT;
    }
    return VOLUTE_OK;
}

/* The list may leave out the axes of length 1. */
static bool apply_names(volute_array *array, const axis_names *names)
{
    if (names->count == 0)
        return true;
    bool skip_units = array_squeezed(array).rank == names->count;
    int used = 0;
    for (int axis = 0; axis < array->rank; axis++) {
        if (array->shape[axis] == 1 && (skip_units || used == names->count))
            continue;
        if (used == names->count)
            return false;
        array->axes[axis] = names->roles[used++];
    }
    return used == names->count;
}

static volute_status misnamed(const volute_array *array, const char *option, const char *text)
{
    return fail(VOLUTE_ERROR_INPUT, "--%s %s does not fit %s, which is %s", option, text,
                array_label(array).text, array_shape_label(array).text);
}

static int marked_component(const volute_array *array)
{
    for (int axis = 0; axis < array->rank; axis++)
        if (array->axes[axis] == VOLUTE_AXIS_COMPONENT || array->axes[axis] == VOLUTE_AXIS_K ||
            array->axes[axis] == VOLUTE_AXIS_BART_K)
            return axis;
    return -1;
}

/* Takes the first two entries along `axis` as real and imaginary part; with -1, takes the array as it is. */
static bool read_along(const volute_array *array, int axis, const axis_names *names, reading *out)
{
    volute_array values = *array;
    if (axis >= 0) {
        values.imag = (const char *)array->real + array->strides[axis];
        values.rank--;
        for (int i = axis; i < values.rank; i++) {
            values.shape[i] = array->shape[i + 1];
            values.strides[i] = array->strides[i + 1];
            values.axes[i] = array->axes[i + 1];
        }
    }
    if (!names->has_component && !apply_names(&values, names))
        return false;
    *out = (reading){.values = array_squeezed(&values), .component_axis = axis};
    return true;
}

static volute_status prepare(volute_array *array, const char *option, const char *text, axis_names *names)
{
    TRY(parse_names(text, option, names));
    if (array_count(array) == 0)
        return fail(VOLUTE_ERROR_INPUT, "%s is empty (%s)", array_label(array).text,
                    array_shape_label(array).text);
    return !names->has_component || apply_names(array, names) ? VOLUTE_OK : misnamed(array, option, text);
}

volute_status sample_readings(const volute_array *array, const char *names, readings *found)
{
    volute_array named = *array;
    axis_names list;
    found->count = 0;
    TRY(prepare(&named, "axes", names, &list));
    int marked = marked_component(&named);
    if (list.has_component && (array->imag || marked < 0 || named.shape[marked] != 2))
        return misnamed(array, "axes", names);
    for (int axis = 0; axis < named.rank && !named.imag && found->count + 1 < MAX_READINGS; axis++)
        if (named.shape[axis] == 2 && (marked < 0 || marked == axis))
            found->count += read_along(&named, axis, &list, &found->at[found->count]);
    if (marked < 0 || named.imag)
        found->count += read_along(&named, -1, &list, &found->at[found->count]);
    return found->count ? VOLUTE_OK : misnamed(array, "axes", names);
}

static bool imaginary_part_is_zero(const volute_array *array)
{
    size_t count = array_count(array);
    for (size_t i = 0; i < MIN(count, PROBES); i++)
        if (point_at(array, array_offset(array, probe_index(i, count))).y != 0)
            return false;
    return true;
}

/* A constant third component is dropped, and a varying one that is never negative is a density weight, unless
 * it is known to be kz. */
static volute_status settle_third(reading *r, const volute_array *array, const char *third, bool is_kz)
{
    size_t count = array_count(&r->values);
    double low = INFINITY, high = -INFINITY, reach = 0;
    for (size_t i = 0; i < MIN(count, PROBES); i++) {
        ptrdiff_t offset = array_offset(&r->values, probe_index(i, count));
        double z = array_number(array, third + offset), radius = radius_at(&r->values, offset);
        if (isnan(z) && isnan(radius))
            continue;
        if (!isfinite(z))
            return fail(VOLUTE_ERROR_INPUT, "%s: a third component is %g; every value must be finite",
                        array_label(array).text, z);
        low = MIN(low, z);
        high = MAX(high, z);
        reach = isfinite(radius) ? MAX(reach, radius) : reach;
    }
    /* A rotation into the slice's plane leaves rounding errors of both signs. */
    if (low >= 0 ? high - low <= 1e-6 * high : high - low <= 1e-5 * reach)
        return VOLUTE_OK;
    *(low < 0 || is_kz ? &r->kz : &r->weights) = third;
    return VOLUTE_OK;
}

/* Arms are turned copies of one another, and so have the same |k|. Taking the axis of two or three arms for
 * that of the components spoils this. */
static double arms_disagreement(const reading *r)
{
    volute_array pairs = r->values;
    int arms = r->component_axis == 0 || pairs.shape[0] > 3 ? pairs.rank - 1 : 0;
    pairs.shape[arms] = 1;
    size_t count = array_count(&pairs);
    double sum = 0;
    for (size_t i = 0; i < MIN(count, PROBES); i++) {
        ptrdiff_t offset = array_offset(&pairs, probe_index(i, count));
        double a = radius_at(&pairs, offset), b = radius_at(&pairs, offset + pairs.strides[arms]);
        sum += isnan(a + b) ? 0 : (a - b) * (a - b) + 1e-6 * a * a;
    }
    return sum;
}

static int outer_axis(const volute_array *array, bool last)
{
    for (int i = 0; i < array->rank; i++)
        if (array->shape[last ? array->rank - 1 - i : i] > 1)
            return last ? array->rank - 1 - i : i;
    return -1;
}

static volute_status component_readings(const volute_array *array, const axis_names *names, bool is_volume,
                                        bool is_kz, readings *found)
{
    int marked = marked_component(array), axes[2] = {outer_axis(array, true), outer_axis(array, false)};
    if (marked >= 0)
        axes[0] = axes[1] = marked;
    failure why = {0};
    for (int i = 0; i < (axes[0] == axes[1] ? 1 : 2) && axes[i] >= 0; i++) {
        size_t length = array->shape[axes[i]];
        reading *r = &found->at[found->count];
        if ((length == 2 || length == 3) && read_along(array, axes[i], names, r))
            found->count +=
                length == 2 ||
                failure_keep(&why,
                             settle_third(r, array, (const char *)array->real + 2 * array->strides[axes[i]],
                                          is_kz)) == VOLUTE_OK;
    }
    /* Two or three arms of a plane are far likelier than two or three arms of a volume. */
    if (found->count == 2 && !found->at[0].kz != !found->at[1].kz) {
        found->at[0] = found->at[!found->at[1].kz != is_volume];
        found->count = 1;
    }
    if (found->count == 2) {
        double first = arms_disagreement(&found->at[0]), second = arms_disagreement(&found->at[1]);
        found->at[0] = found->at[second < 0.01 * first];
        found->count = first < 0.01 * second || second < 0.01 * first ? 1 : 2;
    }
    return found->count ? VOLUTE_OK : failure_raise(&why);
}

volute_status trajectory_readings(const volute_array *array, const char *names, bool is_volume,
                                  readings *found)
{
    volute_array named = *array;
    axis_names list;
    volute_axis marked =
        marked_component(array) >= 0 ? array->axes[marked_component(array)] : VOLUTE_AXIS_UNKNOWN;
    found->count = 0;
    TRY(prepare(&named, "traj-axes", names, &list));
    /* BART keeps the components in the real part of a complex array. */
    if (!named.imag || imaginary_part_is_zero(&named))
        TRY(component_readings(&named, &list, is_volume, is_volume || marked > VOLUTE_AXIS_COMPONENT, found));
    if (!found->count && named.imag && !list.has_component)
        found->count = read_along(&named, -1, &list, &found->at[0]);
    for (int i = 0; i < found->count; i++)
        found->at[i].is_bart = marked == VOLUTE_AXIS_BART_K;
    if (found->count)
        return VOLUTE_OK;
    if (list.count)
        return misnamed(array, "traj-axes", names);
    return fail(
        VOLUTE_ERROR_INPUT,
        "%s (%s) is no trajectory: that is complex, or has 2 or 3 components on its first or last axis",
        array_label(array).text, array_shape_label(array).text);
}

volute_status component_arrays_reading(const volute_array *const parts[3], const char *names, readings *found)
{
    volute_array joined = *parts[0];
    axis_names list;
    TRY(prepare(&joined, "traj-axes", names, &list));
    joined.imag = parts[1]->real;
    found->count = !list.has_component && read_along(&joined, -1, &list, found->at);
    if (!found->count)
        return misnamed(parts[0], "traj-axes", names);
    return parts[2] ? settle_third(found->at, parts[2], parts[2]->real, true) : VOLUTE_OK;
}

bool weights_look_like_kz(const reading *r)
{
    enum { RINGS = 32 };
    size_t count = array_count(&r->values), probes = MIN(count, PROBES);
    double reach = 0, sums[RINGS] = {0}, counts[RINGS] = {0}, total = 0, squares = 0, used = 0, between = 0;
    for (size_t i = 0; i < probes; i++)
        reach = fmax(reach, radius_at(&r->values, array_offset(&r->values, probe_index(i, count))));
    for (size_t i = 0; i < probes; i++) {
        ptrdiff_t offset = array_offset(&r->values, probe_index(i, count));
        double place = RINGS * radius_at(&r->values, offset) / reach,
               weight = array_number(&r->values, (const char *)r->weights + offset);
        if (!isfinite(place + weight))
            continue;
        sums[MIN((int)place, RINGS - 1)] += weight;
        counts[MIN((int)place, RINGS - 1)]++;
        total += weight;
        squares += weight * weight;
        used++;
    }
    for (int ring = 0; ring < RINGS; ring++)
        between += counts[ring] > 0 ? sums[ring] * sums[ring] / counts[ring] : 0;
    return squares - between > 0.6 * (squares - total * total / used);
}

/* The mean squared step along `axis`. */
static double roughness_along(const volute_array *values, int axis)
{
    volute_array pairs = *values;
    pairs.shape[axis]--;
    size_t count = array_count(&pairs), probes = MIN(count, PROBES / 4);
    double sum = 0;
    for (size_t i = 0; i < probes; i++) {
        ptrdiff_t offset = array_offset(&pairs, probe_index(i * (MIN(count, PROBES) / probes), count));
        point a = point_at(values, offset), b = point_at(values, offset + values->strides[axis]);
        double step = (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y);
        sum += isfinite(step) ? step : 0;
    }
    return sum / (double)probes;
}

double oddness_as_trajectory(const volute_array *values)
{
    size_t count = array_count(values), probes = MIN(count, PROBES);
    point mean = {0, 0};
    double power = 0, peak = 0, roughness = INFINITY;
    for (size_t i = 0; i < probes; i++) {
        point p = point_at(values, array_offset(values, probe_index(i, count)));
        if (!isfinite(p.x + p.y))
            continue;
        power += (p.x * p.x + p.y * p.y) / (double)probes;
        peak = MAX(peak, p.x * p.x + p.y * p.y);
        mean = (point){mean.x + p.x / (double)probes, mean.y + p.y / (double)probes};
    }
    for (int axis = 0; axis < values->rank; axis++)
        roughness = fmin(roughness, roughness_along(values, axis));
    return power > 0
               ? (peak + 20 * (mean.x * mean.x + mean.y * mean.y) + 10 * fmin(roughness, 4 * power)) / power
               : INFINITY;
}
