/* Estimated coil maps are kept on their coarse grid, where they are small enough to be passed from plan to
 * plan. */
#ifndef RECON_CALIBRATE_COARSE_MAPS_H
#define RECON_CALIBRATE_COARSE_MAPS_H

#include "recon/calibrate/coarse_fit.h"

/* It starts as zeros. */
typedef struct {
    coarse_grid grid;
    size_t coils;
    cfloat *values; /* [nz][ny][nx][coils], of norm 1 at each pixel */
    stamp version;
    coarse_fit fit; /* how well they explained the samples */
} coarse_maps;

/* The maps take their phase from `reference`, a unit vector across the coils, as long as that leaves no
 * vortex in the object. `scan` is room to work in. */
volute_status coarse_maps_estimate(coarse_maps *maps, coarse_scan *scan, device *dev,
                                   const kspace_centre *centre, int transform, const cfloat *reference,
                                   listener told);

volute_status coarse_maps_copy(coarse_maps *to, const coarse_maps *from);
void coarse_maps_free(coarse_maps *maps);

#endif
