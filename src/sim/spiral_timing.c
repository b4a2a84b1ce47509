#include "sim/spiral_timing.h"

#include <volute/volute.h>

#include "core/memory.h"

#define PROTON_HZ_PER_TESLA 42.577478e6

/* Steps of this size keep the limits to a thousandth. */
enum { STEPS_PER_TURN = 4000 };

/* An arm is a curve k(u), where the progress u runs from 0 to 1. This is the length of dk/du, and the parts
 * of its derivative along and across the curve. */
typedef struct {
    double length, along, across;
} bend;

static bend bend_at(const trajectory *spiral, double u)
{
    double flare = spiral_flare(spiral->kind), spin = 2 * M_PI * spiral->turns;
    double radius = spiral_radius(spiral->kind, u), outward = (1 - flare) / 2 + flare * u,
           around = radius * spin;
    double second_outward = flare - around * spin, second_around = 2 * outward * spin;
    double length = sqrt(outward * outward + around * around);
    return (bend){length, (second_outward * outward + second_around * around) / length,
                  (second_around * outward - second_outward * around) / length};
}

/* Follows an arm, with time counted in samples and k in cycles per pixel. It writes each sample's progress
 * unless that is NULL, and returns the arm's duration. A spiral bends ever less on its way out, so it never
 * has to brake: whatever acceleration the bend leaves goes into speed. */
static double follow(const trajectory *spiral, double top_speed, double top_acceleration, double *progress)
{
    size_t steps = (size_t)(STEPS_PER_TURN * (spiral->turns + 1)), sample = 0;
    double step = 1 / (double)steps, rate = 0, time = 0;
    bend here = bend_at(spiral, 0);
    for (size_t i = 0; i < steps; i++) {
        bend next = bend_at(spiral, (double)(i + 1) * step);
        double turning = here.across * rate * rate;
        double spare = sqrt(fmax(top_acceleration * top_acceleration - turning * turning, 0));
        double pushed = rate * rate + 2 * step * (spare - here.along * rate * rate) / here.length;
        double next_rate = fmin(sqrt(fmin(pushed, top_acceleration / next.across)), top_speed / next.length);
        double duration = 2 * step / (rate + next_rate);
        for (; progress && sample < spiral->samples && (double)sample <= time + duration; sample++) {
            double since = (double)sample - time;
            progress[sample] = (double)i * step + since * (rate + (next_rate - rate) * since / duration / 2);
        }
        time += duration;
        rate = next_rate;
        here = next;
    }
    return time;
}

volute_status spiral_time(trajectory *spiral, gradient_limits limits)
{
    double dwell = limits.dwell_seconds,
           per_tesla_metre = PROTON_HZ_PER_TESLA * dwell * limits.pixel_mm / 1e3;
    double speed = per_tesla_metre * limits.gradient_mt_per_m / 1e3,
           acceleration = per_tesla_metre * limits.slew_t_per_m_s * dwell;
    double duration = follow(spiral, speed, acceleration, NULL), ms = 1e3 * duration * dwell;
    if (!(duration < VOLUTE_MAX_SAMPLES))
        return fail(VOLUTE_ERROR_LIMIT,
                    "within these limits an arm lasts %.3g ms, or %.3g samples; the limit is %d samples", ms,
                    duration, VOLUTE_MAX_SAMPLES);
    if (duration <= 1)
        return fail(VOLUTE_ERROR_OPTION, "within these limits an arm lasts %.3g ms, less than --dwell-us %g",
                    ms, 1e6 * dwell);
    spiral->samples = (size_t)ceil(duration);
    TRY(ALLOCATE(spiral->progress, spiral->samples));
    follow(spiral, speed, acceleration, spiral->progress);
    return VOLUTE_OK;
}
