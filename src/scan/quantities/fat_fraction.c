#include <volute/quantities.h>

#include "core/numbers.h"

void volute_fat_fraction(size_t pixels, const volute_complex *images, float *fraction)
{
    for (size_t i = 0; i < pixels; i++) {
        double water = cmagnitude(images[i]), fat = cmagnitude(images[pixels + i]);
        fraction[i] = fat > 0 ? (float)(fat / (water + fat)) : 0;
    }
}
