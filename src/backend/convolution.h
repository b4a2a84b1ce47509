/* The convolution of planes or of volumes. That of a volume is an FFT along z, a convolution of each plane
 * with a spectrum of its own, and the FFT back. It can take one coil at a time, so that a large padded volume
 * is never there for more. */
#ifndef VOLUTE_BACKEND_CONVOLUTION_H
#define VOLUTE_BACKEND_CONVOLUTION_H

#include "backend/backend.h"

/* These are coil maps on a device. The coils of a plane are one batch, with a member for each set of maps.
 * Each coil of a volume is a batch of its own, so that none is larger than an image. It starts as zeros,
 * which stands for no maps. */
typedef struct {
    batch *parts;
    int count;
} device_maps;

/* Does what the back end's filter does. For volumes, `room` has the depth of the FFT along z, and `h` has
 * that many spectra for each member. `room` has one coil, or all those of `in` if there are no maps. `maps`
 * may be NULL. */
void convolve(engine *e, spectra h, batch room, batch in, const device_maps *maps, batch out);

/* Does the same for the back end's filter_matrix. `room` has a member for each of the longer side's. */
volute_status convolve_terms(engine *e, kernel_matrix matrix, batch room, batch in, const device_maps *maps,
                             batch out);

/* Takes every volume of a batch through the FFT along z, with no padding. `out` may be `in`. */
void transform_along_z(engine *e, batch in, batch out, int sign);

#endif
