/* The convolution of planes or of volumes. That of a volume is an FFT along z, a convolution of each plane
 * with a spectrum of its own, and the FFT back. It takes one coil at a time, so that the padded volume is
 * never there for more. */
#ifndef VOLUTE_RECON_OPERATOR_CONVOLUTION_H
#define VOLUTE_RECON_OPERATOR_CONVOLUTION_H

#include "recon/operator/coil_maps.h"

/* Does what the back end's filter does. For volumes, `room` is one coil with the depth of the FFT along z,
 * and `h` has that many spectra for each member. `maps` may be NULL. */
void convolve(engine *e, spectra h, batch room, batch in, const device_maps *maps, batch out);

/* Takes every volume of a batch through the FFT along z, with no padding. `out` may be `in`. */
void transform_along_z(engine *e, batch in, batch out, int sign);

#endif
