/* Objects that are made of ellipses, each of one tissue. The field of view runs from -1 to 1, with y down. */
#ifndef VOLUTE_SIM_EXAMPLES_REGIONS_H
#define VOLUTE_SIM_EXAMPLES_REGIONS_H

#include "sim/phantom.h"

enum { AIR = -1 };

/* Its half-axes are a and b. Its outline has 13 folds, which are as deep as that share of its radius. */
typedef struct {
    int tissue;
    double x, y, a, b, degrees, folds;
} region;

/* Returns the tissue of the last region that covers the pixel, or AIR. */
static inline int tissue_at(const region *regions, size_t count, size_t pixel, size_t nx, size_t ny)
{
    cfloat place = {(float)(2 * position_of(pixel % nx, nx)), (float)(2 * position_of(pixel / nx, ny))};
    while (count--) {
        const region *r = &regions[count];
        cfloat own = cmul(cadd(place, (cfloat){(float)-r->x, (float)-r->y}), phasor(-r->degrees / 360));
        double u = own.re / r->a, v = own.im / r->b;
        if (hypot(u, v) <= 1 + r->folds * cos(13 * atan2(u, v)))
            return r->tissue;
    }
    return AIR;
}

#endif
