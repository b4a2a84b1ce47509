/* Directions in space. A set of axes has a direction in each row. */
#ifndef VOLUTE_CORE_MATHS_AXES_H
#define VOLUTE_CORE_MATHS_AXES_H

#include <math.h>
#include <stdbool.h>

static inline double dot_product(const double a[3], const double b[3])
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline void cross_product(const double a[3], const double b[3], double out[3])
{
    for (int i = 0; i < 3; i++)
        out[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

/* Makes axes that were written with few digits exactly of length 1 and at right angles. It returns false if
 * they are further from that than rounding explains. */
static inline bool straighten_axes(double axes[3][3])
{
    bool is_near = true;
    for (int row = 0; row < 3; row++) {
        for (int earlier = 0; earlier < row; earlier++) {
            double along = dot_product(axes[row], axes[earlier]);
            is_near = is_near && fabs(along) < 0.03;
            for (int i = 0; i < 3; i++)
                axes[row][i] -= along * axes[earlier][i];
        }
        double length = sqrt(dot_product(axes[row], axes[row]));
        is_near = is_near && fabs(length - 1) < 0.03;
        for (int i = 0; i < 3; i++)
            axes[row][i] /= length;
    }
    return is_near;
}

#endif
