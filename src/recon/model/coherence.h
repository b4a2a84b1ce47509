/* How alike the coil maps are at two pixels a lag apart, on average: their summed autocorrelation, 1 at lag
 * 0. G under this window gives the circulant nearest to the sum of S^H T S over the coils. It is far smoother
 * than G's own spectrum, because the coils fill the gaps between the arms. */
#ifndef RECON_MODEL_COHERENCE_H
#define RECON_MODEL_COHERENCE_H

#include "backend/trajectory.h"
#include "recon/model/coil_maps.h"

/* With no maps the window is a triangle, which gives T. Chan's circulant. */
volute_status coherence_measure(coherence *c, const coil_maps *maps, size_t coils, const image_grid *grid);

#endif
