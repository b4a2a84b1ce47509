#include "sim/head.h"

#include "sim/phantom.h"

/* The field of view is 2 wide, and y is up. Each is turned about z. */
static const struct {
    double value, centre[3], half_axes[3], degrees;
} ellipsoids[] = {
    {1, {0, 0, 0}, {0.69, 0.92, 0.85}, 0},          {-0.8, {0, -0.0184, 0}, {0.6324, 0.854, 0.78}, 0},
    {-0.2, {0.22, 0, 0}, {0.11, 0.31, 0.25}, -18},  {-0.2, {-0.22, 0, 0.05}, {0.16, 0.41, 0.3}, 18},
    {0.1, {0, 0.35, -0.15}, {0.21, 0.25, 0.4}, 0},  {0.2, {0, 0.1, 0.3}, {0.07, 0.07, 0.07}, 0},
    {0.2, {0, -0.1, -0.45}, {0.07, 0.07, 0.12}, 0}, {0.2, {-0.1, -0.6, 0}, {0.07, 0.04, 0.1}, 0},
    {0.3, {0.08, -0.6, 0}, {0.04, 0.07, 0.06}, 0},  {0.15, {0.3, -0.1, 0.5}, {0.15, 0.2, 0.06}, 30},
};

void head_draw(double beat, const size_t size[3], cfloat *volume)
{
    double zoom = 0.5 * (0.95 + 0.05 * cos(2 * M_PI * beat));
    for (size_t i = 0; i < size[0] * size[1] * size[2]; i++)
        volume[i] = (cfloat){0, 0};
    for (size_t j = 0; j < COUNT_OF(ellipsoids); j++) {
        const double *centre = ellipsoids[j].centre, *half = ellipsoids[j].half_axes;
        cfloat back = phasor(-ellipsoids[j].degrees / 360), *at = volume;
        for (size_t row = 0; row < size[1] * size[2]; row++, at += size[0]) {
            double y = -position_of(row % size[1], size[1]) / zoom - centre[1],
                   w = (position_of(row / size[1], size[2]) / zoom - centre[2]) / half[2];
            for (size_t i = 0; i < size[0] && fabs(w) <= 1; i++) {
                cfloat own =
                    cmul((cfloat){(float)(position_of(i, size[0]) / zoom - centre[0]), (float)y}, back);
                double u = own.re / half[0], v = own.im / half[1];
                at[i].re += u * u + v * v + w * w <= 1 ? (float)(255 * ellipsoids[j].value) : 0;
            }
        }
    }
}
