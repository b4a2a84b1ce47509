#include "core/maths/delay.h"

#include "core/space.h"

/* An arm starts at the centre if its first point is within this share of its furthest. */
#define CENTRE_SHARE 0.02

bool starts_at_centre(const float *k, size_t axes, size_t readout)
{
    double reach = 0;
    for (size_t i = 0; i < readout; i++)
        reach = MAX(reach, squared_length(point_of_k(k, axes, i)));
    return squared_length(point_of_k(k, axes, 0)) <= CENTRE_SHARE * CENTRE_SHARE * reach;
}

void delay_trajectory(const float *k, size_t axes, size_t count, size_t readout, const double *delay,
                      float *late)
{
    for (size_t first = 0; first < count; first += readout, k += axes * readout, late += axes * readout) {
        bool waits = starts_at_centre(k, axes, readout);
        for (size_t at = 0; at < axes * readout; at++) {
            size_t sample = at / axes, axis = at % axes;
            double time = (double)sample - delay[axis];
            time = waits ? MAX(time, 0) : time;
            size_t left = (size_t)clamp(time, 0, fmax((double)readout - 2, 0)),
                   right = MIN(left + 1, readout - 1);
            double from = k[axes * left + axis], to = k[axes * right + axis];
            late[at] = (float)clamp(from + (time - (double)left) * (to - from), -FURTHEST_K, FURTHEST_K);
        }
    }
}
