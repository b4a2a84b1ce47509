/* The roles of axes, and the choice between pairings whose lengths all fit. */
#include "scan/layout.h"

#include <stdlib.h>

#include "core/text.h"

size_t layout_length(const layout *l, volute_axis role)
{
    size_t length = 1;
    for (int i = 0; i < l->rank; i++)
        length *= l->axes[i].role == role ? l->axes[i].length : 1;
    return length;
}

offsets layout_offsets(const layout *l, volute_axis role, size_t index)
{
    offsets at = {0, 0};
    for (int i = 0; i < l->rank; i++) {
        const layout_axis *a = &l->axes[i];
        if (a->role != role)
            continue;
        at.data += (ptrdiff_t)(index % a->length) * a->data_stride;
        at.traj += (ptrdiff_t)(index % a->length) * a->traj_stride;
        index /= a->length;
    }
    return at;
}

double layout_distance(const layout *l, size_t from, size_t to)
{
    return distance_between(&l->traj, layout_offsets(l, VOLUTE_AXIS_SAMPLE, from).traj,
                            layout_offsets(l, VOLUTE_AXIS_SAMPLE, to).traj);
}

static int by_memory_order(const void *first, const void *second)
{
    const layout_axis *a = first, *b = second;
    if (a->role != b->role)
        return (int)a->role - (int)b->role;
    bool along_path = a->role <= VOLUTE_AXIS_ARM;
    ptrdiff_t difference = along_path ? labs(a->traj_stride) - labs(b->traj_stride)
                                      : labs(a->data_stride) - labs(b->data_stride);
    return difference < 0 ? -1 : difference > 0;
}

/* The element `index` of those that the trajectory has, leaving out one axis. */
static offsets path_offsets(const layout *l, size_t index, int skipped)
{
    offsets at = {0, 0};
    for (int i = 0; i < l->rank; i++) {
        const layout_axis *a = &l->axes[i];
        if (!a->traj_stride || i == skipped)
            continue;
        at.data += (ptrdiff_t)(index % a->length) * a->data_stride;
        at.traj += (ptrdiff_t)(index % a->length) * a->traj_stride;
        index /= a->length;
    }
    return at;
}

/* The range of |k| along an axis, summed over some lines. */
static double radial_range(const layout *l, int axis)
{
    enum { LINES = 16, POINTS = 64 };
    const layout_axis *a = &l->axes[axis];
    size_t lines = array_count(&l->traj.values) / a->length;
    double sum = 0;
    for (size_t line = 0; line < LINES; line++) {
        ptrdiff_t start = path_offsets(l, (2 * line + 1) * lines / (2 * (size_t)LINES), axis).traj;
        double low = INFINITY, high = 0;
        for (size_t i = 0; i < POINTS; i++) {
            /* The golden ratio keeps the probes out of step with a rosette. */
            size_t along = (size_t)(golden_share(i) * (double)a->length);
            double radius = k_radius(&l->traj, start + (ptrdiff_t)along * a->traj_stride);
            low = fmin(low, radius);
            high = fmax(high, radius);
        }
        sum += high - low;
    }
    return sum;
}

static double step_at(const layout *l, size_t index)
{
    ptrdiff_t stride = l->axes[0].traj_stride;
    return distance_between(&l->traj, (ptrdiff_t)index * stride, (ptrdiff_t)(index + 1) * stride);
}

static bool jumps_after(const layout *l, size_t index)
{
    return step_at(l, index) > 3 * MAX(step_at(l, index - 1), step_at(l, index + 1));
}

/* Where both arrays are flat, arms show as evenly spaced jumps in the trajectory. */
static void split_at_jumps(layout *l)
{
    layout_axis *all = &l->axes[0];
    for (size_t readout = 4; 2 * readout <= all->length; readout++) {
        size_t end = readout;
        while (all->length % readout == 0 && end < all->length && jumps_after(l, end - 1))
            end += readout;
        if (end == all->length) {
            ptrdiff_t step = (ptrdiff_t)readout;
            l->axes[l->rank++] =
                (layout_axis){all->length / readout, all->data_stride * step, all->traj_stride * step,
                              VOLUTE_AXIS_ARM,       all->data_axis,          VOLUTE_AXIS_UNKNOWN};
            all->length = readout;
            return;
        }
    }
}

static volute_status ask_axes(const layout *l, const char *problem)
{
    bool has_data = l->data.values.real != NULL;
    const volute_array *array = has_data ? &l->data.values : &l->traj.values;
    const char *option = has_data ? "axes" : "traj-axes";
    return ask(option, "",
               "%s has the axes %s, and %s%s name them in that order with --%s, from time, slice, echo, set, "
               "frame, %s, partition, arm and sample",
               array_label(array).text, array_shape_label(array).text, problem,
               ends_with(problem, "else") ? "" : ";", option, has_data ? "average, coil" : "component");
}

/* Says whether kz changes along this axis, and along no other that is still open. */
static bool is_axis_of_kz(const layout *l, int axis)
{
    for (int i = 0; i < l->rank; i++) {
        const layout_axis *a = &l->axes[i];
        bool changes = false;
        for (size_t at = 1; at < MIN(a->length, 64); at++)
            changes = changes || kz_at(&l->traj, (ptrdiff_t)at * a->traj_stride) != kz_at(&l->traj, 0);
        if (changes != (i == axis) && a->role != VOLUTE_AXIS_FRAME)
            return false;
    }
    return true;
}

/* Of the axes that the trajectory lacks, the arms are the one along which the samples agree at k = 0. */
static void find_turned_arms(layout *l)
{
    layout_axis *best = NULL;
    double least = INFINITY;
    for (layout_axis *a = l->axes; a < l->axes + l->rank; a++) {
        if (a->role)
            continue;
        a->role = VOLUTE_AXIS_ARM;
        double disagreement = layout_disagreement(l, VOLUTE_AXIS_ARM, VOLUTE_AXIS_UNKNOWN);
        a->role = VOLUTE_AXIS_UNKNOWN;
        best = disagreement < least ? a : best;
        least = fmin(least, disagreement);
    }
    if (best)
        best->role = VOLUTE_AXIS_ARM;
}

static volute_status assign_path_roles(layout *l)
{
    int changing = 0;
    for (int i = 0; i < l->rank; i++)
        changing += l->axes[i].role != VOLUTE_AXIS_FRAME && l->axes[i].traj_stride;
    for (int i = 0; i < l->rank && l->traj.kz && changing == 3; i++)
        if (!l->axes[i].role && is_axis_of_kz(l, i))
            l->axes[i].role = VOLUTE_AXIS_PARTITION;
    int open[2], count = 0;
    for (int i = 0; i < l->rank; i++) {
        if (l->axes[i].role || !l->axes[i].traj_stride)
            continue;
        if (count == 2)
            return ask_axes(l, "the trajectory changes along more than two of them");
        open[count++] = i;
    }
    for (int i = 0; i < count; i++)
        l->axes[open[i]].role = VOLUTE_AXIS_ARM;
    if (count && layout_length(l, VOLUTE_AXIS_SAMPLE) == 1) {
        int readout = open[0];
        if (count == 2) {
            double first = radial_range(l, open[0]), second = radial_range(l, open[1]);
            bool tie = !(first > 2 * second || second > 2 * first);
            readout = open[tie ? labs(l->axes[open[1]].traj_stride) < labs(l->axes[open[0]].traj_stride)
                               : second > first];
        }
        l->axes[readout].role = VOLUTE_AXIS_SAMPLE;
    }
    return VOLUTE_OK;
}

static volute_status assign_roles(layout *l)
{
    bool named_readout =
        layout_length(l, VOLUTE_AXIS_SAMPLE) > 1 && l->traj.values.rank == 1 && l->traj.values.axes[0];
    TRY(assign_path_roles(l));
    if (l->traj.is_turned && layout_length(l, VOLUTE_AXIS_ARM) == 1)
        find_turned_arms(l);
    for (int i = 0; i < l->rank; i++) {
        if (l->axes[i].role)
            continue;
        if (layout_length(l, VOLUTE_AXIS_COIL) > 1)
            return ask_axes(
                l, layout_length(l, VOLUTE_AXIS_ARM) == 1 && !l->traj.is_turned
                       ? "the trajectory has one arm; give --arm-angle if it is turned for each, or else"
                       : "more than one of them could be the coils");
        l->axes[i].role = VOLUTE_AXIS_COIL;
    }
    qsort(l->axes, (size_t)l->rank, sizeof *l->axes, by_memory_order);
    if (!named_readout && !l->traj.is_turned && l->rank && l->axes[0].role == VOLUTE_AXIS_SAMPLE &&
        layout_length(l, VOLUTE_AXIS_ARM) == 1)
        split_at_jumps(l);
    return VOLUTE_OK;
}

/* How strongly the values' size depends on |k|. Near 0 when they are paired with the wrong points. */
static double radial_dependence(const layout *l)
{
    size_t count = array_count(&l->traj.values), probes = MIN(count, PROBES);
    double weighted = 0, weights = 0, radii = 0;
    for (size_t i = 0; i < probes; i++) {
        offsets at = path_offsets(l, probe_index(i, count), -1);
        double weight = radius_at(&l->data.values, at.data), radius = k_radius(&l->traj, at.traj);
        if (isnan(radius))
            continue;
        weighted += weight * radius;
        weights += weight;
        radii += radius;
    }
    double dependence = fabs(1 - weighted * (double)probes / (weights * radii));
    return isfinite(dependence) ? dependence : 0;
}

double layout_disagreement(const layout *l, volute_axis along, volute_axis across)
{
    size_t arms = MIN(layout_length(l, along), VOLUTE_MAX_COILS), centre = 0;
    double nearest = INFINITY, variance = 0, power = 0;
    for (size_t i = 0; i < layout_length(l, VOLUTE_AXIS_SAMPLE); i++) {
        double radius = k_radius(&l->traj, layout_offsets(l, VOLUTE_AXIS_SAMPLE, i).traj);
        centre = radius < nearest ? i : centre;
        nearest = fmin(radius, nearest);
    }
    for (size_t c = 0; c < MIN(layout_length(l, across), VOLUTE_MAX_COILS); c++) {
        ptrdiff_t start =
            layout_offsets(l, across, c).data + layout_offsets(l, VOLUTE_AXIS_SAMPLE, centre).data;
        point sum = {0, 0};
        for (size_t arm = 0; arm < arms; arm++) {
            point s = point_at(&l->data.values, start + layout_offsets(l, along, arm).data);
            sum = (point){sum.x + s.x, sum.y + s.y};
            power += s.x * s.x + s.y * s.y;
        }
        variance -= (sum.x * sum.x + sum.y * sum.y) / (double)arms;
    }
    return power > 0 ? (power + variance) / power : 1;
}

static double centre_disagreement(const layout *l)
{
    return layout_disagreement(l, VOLUTE_AXIS_ARM, VOLUTE_AXIS_COIL);
}

static unsigned unpaired_axes(const layout *l)
{
    unsigned axes = 0;
    for (int i = 0; i < l->rank; i++)
        axes |= l->axes[i].traj_stride ? 0 : 1U << l->axes[i].data_axis;
    return axes;
}

static int keep_plausible(layout *candidates, int count)
{
    double dependence[MAX_LAYOUTS], best = 0;
    int kept = 0;
    for (int i = 0; i < count; i++) {
        dependence[i] = radial_dependence(&candidates[i]);
        best = MAX(best, dependence[i]);
    }
    for (int i = 0; i < count; i++)
        if (dependence[i] > best - 0.1)
            candidates[kept++] = candidates[i];
    return kept;
}

static volute_status ask_components(const reading *traj)
{
    return ask("traj-axes", "arm,sample,component|component,sample,arm",
               "%s could have kx and ky on its first or its last axis; name its axes with --traj-axes, such "
               "as arm,sample,component",
               array_label(&traj->values).text);
}

/* The content must clearly favour `best` over any rival that means something else. */
static volute_status check_rival(const layout *best, const layout *rival)
{
    if (rival->traj.component_axis != best->traj.component_axis)
        return ask_components(&best->traj);
    if (rival->data.component_axis != best->data.component_axis)
        return ask("axes", "",
                   "%s has two axes of length 2; name its axes with --axes, and call the one of real and "
                   "imaginary parts 'component'",
                   array_label(&best->data.values).text);
    if (unpaired_axes(rival) != unpaired_axes(best) &&
        !(centre_disagreement(best) < 0.2 * centre_disagreement(rival)))
        return ask_axes(best, "two of them have the same length");
    return VOLUTE_OK;
}

volute_status layout_choose(layout *candidates, int count, layout *chosen)
{
    count = count > 1 ? keep_plausible(candidates, count) : count;
    const layout *best = candidates;
    for (int i = 0; i < count; i++) {
        const layout *l = &candidates[i];
        TRY(assign_roles(&candidates[i]));
        if (unpaired_axes(l) == unpaired_axes(best) ? l->disorder < best->disorder
                                                    : centre_disagreement(l) < centre_disagreement(best))
            best = l;
    }
    for (int i = 0; i < count; i++)
        TRY(check_rival(best, &candidates[i]));
    *chosen = *best;
    return VOLUTE_OK;
}

volute_status layout_of_trajectory(const readings *traj, layout *chosen)
{
    if (traj->count > 1)
        return ask_components(&traj->at[0]);
    const volute_array *values = &traj->at[0].values;
    *chosen = (layout){.traj = traj->at[0], .rank = values->rank};
    for (int i = 0; i < values->rank; i++) {
        volute_axis role = role_of(values, i) != VOLUTE_AXIS_COIL ? role_of(values, i) : VOLUTE_AXIS_UNKNOWN;
        chosen->axes[i] = (layout_axis){
            values->shape[i], values->strides[i], values->strides[i], role, i, kind_of(values->axes[i])};
    }
    return assign_roles(chosen);
}
