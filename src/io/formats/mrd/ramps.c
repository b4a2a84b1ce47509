#include "io/formats/mrd/ramps.h"

#include "core/numbers.h"

/* The protocol rounds its times to whole microseconds. */
#define ROUNDING_US 2.0

bool ramps_are_sound(const readout_ramps *r)
{
    double whole = r->rise + r->flat + r->fall;
    return r->duration > ROUNDING_US && r->delay + ROUNDING_US < whole &&
           r->delay + r->duration <= whole + ROUNDING_US;
}

/* Returns the area under the first `time` of a ramp that rises to 1. */
static double ramp_area(const readout_ramps *r, double length, double time)
{
    double share = length > 0 ? clamp(time / length, 0, 1) : 0;
    return length * (r->is_sinusoidal ? (1 - cos(M_PI / 2 * share)) * 2 / M_PI : share * share / 2);
}

static double area_at(const readout_ramps *r, size_t sample, size_t count)
{
    double time = r->delay + r->duration * ((double)sample + 0.5) / (double)count;
    return ramp_area(r, r->rise, time) + clamp(time - r->rise, 0, r->flat) -
           ramp_area(r, r->fall, r->rise + r->flat + r->fall - time);
}

double ramps_position(const readout_ramps *r, size_t sample, size_t count)
{
    if (!r->is_used || count < 2)
        return (double)sample;
    double first = area_at(r, 0, count), span = area_at(r, count - 1, count) - first;
    return span > 0 ? (area_at(r, sample, count) - first) / span * (double)(count - 1) : (double)sample;
}
