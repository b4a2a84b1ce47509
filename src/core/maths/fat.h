/* The signal of fat, whose protons resonate at six frequencies. */
#ifndef VOLUTE_CORE_MATHS_FAT_H
#define VOLUTE_CORE_MATHS_FAT_H

#include "core/numbers.h"

/* Returns fat's signal over that of water, this long after the excitation. */
static inline cfloat fat_signal(double seconds, double tesla)
{
    static const double ppm[] = {-3.80, -3.40, -2.60, -1.94, -0.39, 0.60};
    static const double shares[] = {0.087, 0.693, 0.128, 0.004, 0.039, 0.048};
    cfloat sum = {0, 0};
    for (size_t i = 0; i < COUNT_OF(ppm); i++)
        sum = cadd(sum, cscale(phasor(-ppm[i] * 42.577478 * tesla * seconds), shares[i]));
    return sum;
}

#endif
