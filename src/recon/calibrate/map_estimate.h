/* Estimated coil maps. They stay on their coarse grid, where they are small enough to be kept for each slice.
 */
#ifndef VOLUTE_RECON_CALIBRATE_MAP_ESTIMATE_H
#define VOLUTE_RECON_CALIBRATE_MAP_ESTIMATE_H

#include "recon/calibrate/centre_fit.h"

/* The maps take their phase from `reference`, a unit vector across the coils, as long as that leaves no
 * vortex in the object. Unless `whole` is NULL, *found says how well they explained the samples. */
volute_status maps_estimate(coil_maps *maps, kspace_centre *centre, const cfloat *reference, listener told,
                            const problem *whole, centre_fit *found);

#endif
