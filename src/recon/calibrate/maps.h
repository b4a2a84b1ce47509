/* What is done with coil maps on the host. All arrays are [coils][pixels]. */
#ifndef RECON_CALIBRATE_MAPS_H
#define RECON_CALIBRATE_MAPS_H

#include "backend/backend.h"

/* image = sum of conj(maps) images, over the sum of |maps|^2 where that is not negligible. */
void maps_combine(const cfloat *images, const cfloat *maps, size_t coils, size_t pixels, cfloat *image);

/* The sum over coils of |maps|^2, averaged where it is large. */
double maps_gain(const cfloat *maps, size_t coils, size_t pixels);

/* Writes the share of the samples' energy that lies in combinations of the coils that the maps lack, as those
 * saved from a compressed solve do. No image can explain it, and it harms none. */
volute_status share_outside_maps(const cfloat *maps, size_t pixels, const cfloat *samples, size_t count,
                                 size_t coils, double *share);

#endif
