/* How alike the coil maps are at two pixels a lag apart, on average: their summed autocorrelation, 1 at lag
 * 0. G under this window gives the circulant nearest to the sum of S^H T S over the coils. It is far smoother
 * than G's own spectrum, because the coils fill the gaps between the arms. */
#ifndef RECON_OPERATOR_COHERENCE_H
#define RECON_OPERATOR_COHERENCE_H

#include "recon/operator/coil_maps.h"

/* A volume's is taken as the product of one in the plane and one along z. */
typedef struct {
    lag_window in_plane;
    cfloat along_z[MAX_DEPTH]; /* for the lags from 0 on */
} coherence;

/* With no maps the window is a triangle, which gives T. Chan's circulant. */
volute_status coherence_measure(coherence *c, image_shape shape, const coil_maps *maps, size_t coils);

static inline cfloat coherence_along_z(const coherence *c, int lag)
{
    return lag < 0 ? cconj(c->along_z[-lag]) : c->along_z[lag];
}

#endif
