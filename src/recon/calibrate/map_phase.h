/* The data fix only the product of maps and image, so at each pixel the maps' common phase is free. Whatever
 * it is, the image gets its opposite. A vortex, around which it makes a whole turn, would cost the image a
 * dark spot. */
#ifndef RECON_CALIBRATE_MAP_PHASE_H
#define RECON_CALIBRATE_MAP_PHASE_H

#include "core/error.h"
#include "core/numbers.h"

/* Sets the phase of the unit vectors[nz][ny][nx][coils] so that their product with `reference` is real, which
 * keeps the object's phase in the image and is the same from frame to frame. If that leaves a vortex where
 * brightness[nz][ny][nx] shows the object, it makes each vector as like its neighbours as it can instead. */
volute_status map_phase_settle(cfloat *vectors, const int size[3], size_t coils, const float *brightness,
                               const cfloat *reference);

#endif
