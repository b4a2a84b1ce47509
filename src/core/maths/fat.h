/* The spectrum of fat. */
#ifndef VOLUTE_CORE_MATHS_FAT_H
#define VOLUTE_CORE_MATHS_FAT_H

#include "core/numbers.h"

/* Returns the factor of fat's signal at that time, relative to water's. The six peaks are those of the
 * ISMRM's fat-water toolbox of 2012. */
static inline cfloat fat_signal(double seconds, double tesla)
{
    static const double ppm[] = {-3.80, -3.40, -2.60, -1.94, -0.39, 0.60},
                        shares[] = {0.087, 0.693, 0.128, 0.004, 0.039, 0.048},
                        hertz_per_ppm_and_tesla = 42.577478;
    cfloat sum = {0, 0};
    for (size_t i = 0; i < COUNT_OF(ppm); i++)
        sum = cadd(sum, cscale(phasor(-ppm[i] * hertz_per_ppm_and_tesla * tesla * seconds), shares[i]));
    return sum;
}

#endif
