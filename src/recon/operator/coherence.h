/* How alike the coil maps are at two pixels a lag apart, on average: their summed autocorrelation, 1 at lag
 * 0. G under this window gives the circulant nearest to the sum of S^H T S over the coils. It is far smoother
 * than G's own spectrum, because the coils fill the gaps between the arms. */
#ifndef RECON_OPERATOR_COHERENCE_H
#define RECON_OPERATOR_COHERENCE_H

#include "backend/backend.h"

/* The window is smooth, so the maps are read at no more than this many points along an axis. */
enum { COHERENCE_POINTS = 32, COHERENCE_LAGS = 2 * COHERENCE_POINTS };

typedef struct {
    cfloat at[COHERENCE_LAGS][COHERENCE_LAGS]; /* negative lags wrap around */
    float points_per_pixel[2];
} coherence;

/* With NULL for maps[coils][ny][nx], the window is a triangle, which gives T. Chan's circulant. */
volute_status coherence_measure(coherence *c, image_shape shape, const cfloat *maps, size_t coils);

/* Writes the window for row v >= 0 to window[2 nx - 1], from lag 1 - nx. */
void coherence_row(const coherence *c, int nx, int v, cfloat *window);

#endif
