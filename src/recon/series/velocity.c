/* Velocity from the phase between two encodings. */
#include <volute/series.h>

#include "core/memory.h"
#include "core/numbers.h"

#define BRIGHT_FRACTION 0.995

volute_status volute_velocity(size_t pixels, const volute_complex *reference, const volute_complex *encoded,
                              double venc, double threshold, float *velocity)
{
    if (!pixels || !(venc > 0 && isfinite(venc)) || !(threshold >= 0 && threshold <= 1))
        return fail(VOLUTE_ERROR_INPUT,
                    "a velocity needs images, a positive venc, and a threshold from 0 to 1");
    if (!isfinite(total_power(reference, pixels) + total_power(encoded, pixels)))
        return fail(VOLUTE_ERROR_INPUT, "an encoding's image is not finite");
    for (size_t i = 0; i < pixels; i++)
        velocity[i] = (float)sqrt(cmagnitude(reference[i]) * cmagnitude(encoded[i]));
    double least = threshold * percentile(velocity, pixels, BRIGHT_FRACTION);
    for (size_t i = 0; i < pixels; i++) {
        cfloat a = reference[i], b = encoded[i];
        double along = (double)a.re * b.re + (double)a.im * b.im,
               across = (double)a.re * b.im - (double)a.im * b.re;
        velocity[i] = hypot(along, across) > least * least ? (float)(venc / M_PI * atan2(across, along)) : 0;
    }
    return VOLUTE_OK;
}
