/* G, the point spread function, and its spectra. */
#ifndef RECON_OPERATOR_PSF_H
#define RECON_OPERATOR_PSF_H

#include "recon/operator/coherence.h"

/* The lags v >= 0, from which G[-v][-u] = conj G[v][u] gives the rest, as two images: u from 1 - nx to 0,
 * then u from 0 to nx - 1. */
static inline cfloat psf_at(const cfloat *half, image_shape shape, int u, int v)
{
    return half[(size_t)v * (size_t)shape.nx +
                (u < 0 ? (size_t)(u + shape.nx - 1) : pixels_of(shape) + (size_t)u)];
}

/* Each of the two images is the adjoint of a phase ramp, so G needs no transform of its own. `factors`, one
 * for each sample, may be NULL. `scratch` is a batch of one layer. */
volute_status psf_compute(engine *e, device_trajectory *t, bool exact, const float *factors, batch scratch,
                          cfloat *half);

/* Writes [kx][ky]. With no `window`: G's spectrum at padding 2, divided by the number of bins as the unscaled
 * FFTs of a filter need it. With one: the eigenvalues of the circulant that G makes under it, at padding 1.
 */
volute_status psf_spectrum(const engine *e, const cfloat *half, const coherence *window, float *values);

#endif
