#include "scan/likely_size.h"

#include "core/numbers.h"

/* Arms that are turned by the golden angle can lie far closer than their design needs. So the distance
 * between turns counts only up to this multiple of the size at which the samples fill their disc. */
#define MOST_OVER_FILLING 1.5

static point point_on_arm(const layout *l, size_t index)
{
    return point_at(&l->traj.values, layout_offsets(l, VOLUTE_AXIS_SAMPLE, index).traj);
}

/* Returns the turns of all arms for each stored unit of radius, in the middle half of a spiral; 0 for any
 * other trajectory. */
static double turns_per_radius(const layout *l)
{
    size_t readout = layout_length(l, VOLUTE_AXIS_SAMPLE), first = readout / 4, last = 3 * readout / 4;
    double angle = 0, outward = 0, either_way = 0;
    for (size_t i = first; i < last; i++) {
        point a = point_on_arm(l, i), b = point_on_arm(l, i + 1);
        angle += atan2(a.x * b.y - a.y * b.x, a.x * b.x + a.y * b.y);
        outward += hypot(b.x, b.y) - hypot(a.x, a.y);
        either_way += fabs(hypot(b.x, b.y) - hypot(a.x, a.y));
    }
    bool is_spiral = !l->traj.kz && fabs(outward) > 0.9 * either_way;
    return is_spiral ? fabs(angle / (2 * M_PI) / outward) * (double)layout_length(l, VOLUTE_AXIS_ARM) : 0;
}

static bool is_fast_for_the_fft(size_t size)
{
    for (size_t factor = 2; factor <= 7; factor++)
        while (size % factor == 0)
            size /= factor;
    return size == 1;
}

/* Straight readouts have one sample for each pixel, and a spiral's turns lie one cell apart. Others get the
 * size at which the samples fill their disc or ball. */
size_t suggest_size(const layout *l, double k_max, double to_pixels)
{
    size_t readout = layout_length(l, VOLUTE_AXIS_SAMPLE);
    double count = (double)(readout * layout_length(l, VOLUTE_AXIS_ARM));
    double step = layout_distance(l, 0, readout > 1), span = layout_distance(l, 0, readout - 1),
           last_step = layout_distance(l, readout - 1 - (readout > 1), readout - 1);
    bool straight =
        fabs(step * (double)(readout - 1) - span) < 0.01 * span && fabs(last_step - step) < 0.01 * step;
    double filling = (l->traj.kz ? cbrt(count * 0.75 / M_PI) : sqrt(count / M_PI)) / fmax(k_max, 1e-3);
    double of_turns = turns_per_radius(l) / to_pixels;
    if (straight || !(of_turns > filling && of_turns < MOST_OVER_FILLING * filling))
        return 8 * (size_t)clamp(rint((straight ? 1 / (step * to_pixels) : filling) / 8), 1,
                                 VOLUTE_MAX_SIZE / 8.0);
    /* A larger view than the spiral samples would show its aliasing, so this rounds down. */
    size_t size = 4 * (size_t)clamp(1.01 * of_turns / 4, 2, VOLUTE_MAX_SIZE / 4.0);
    while (!is_fast_for_the_fft(size))
        size -= 4;
    return size;
}
