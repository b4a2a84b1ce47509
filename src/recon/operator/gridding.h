/* Gridding is the adjoint of samples times their density weights. It is the baseline, and the source of the
 * scale. All of this is about a transform's first member. */
#ifndef RECON_OPERATOR_GRIDDING_H
#define RECON_OPERATOR_GRIDDING_H

#include "recon/operator/fourier.h"

/* Pipe and Menon's iteration takes this many passes to converge, and this many for a rough image. */
enum { DENSITY_FINE = 30, DENSITY_ROUGH = 2 };

/* A sample's weight is its area, in cells of the image's Cartesian k-space. It is 0 for a sample with no
 * trust. */
typedef struct {
    float *weights;
    derived made;
} density;

volute_status density_estimate(density *d, fourier *h, int passes);

/* Takes the user's weights, whose overall size does not matter. */
volute_status density_adopt(density *d, fourier *h, const float *weights, stamp version);

void density_free(density *d);

/* Writes one coil's image. With `corrected`, the field's phase is undone. */
volute_status grid_coil(fourier *h, const density *d, const cfloat *samples, bool corrected, cfloat *image);

#endif
