/* One trajectory on a device: its non-uniform transforms, its point spread function G, and G's spectra. For a
 * volume, this adds the FFT along z to what the back end does plane by plane. */
#ifndef VOLUTE_BACKEND_TRAJECTORY_H
#define VOLUTE_BACKEND_TRAJECTORY_H

#include "backend/backend.h"

/* This is a window on G's lags. A volume's is the product of one in the plane and one along z. */
typedef struct {
    lag_window in_plane;
    cfloat along_z[MAX_DEPTH]; /* for the lags from 0 on */
} coherence;

/* This is G, as the back end's point_spread() writes it: for the lags along z from 0 on, and from 1 - nz to
 * 0. A stack needs only the first, since its G repeats along z. It starts as zeros. */
typedef struct {
    engine *e;
    batch sides[2];
} psf_lags;

void lags_free(psf_lags *lags);

/* It starts as zeros. */
typedef struct {
    device_trajectory *on_device;
    bool exact;
    psf_lags lags;
} placed_trajectory;

/* Returns the depth of the FFT along z that a convolution with G takes. */
int trajectory_depth(image_shape shape, bool is_stack);

volute_status trajectory_place(placed_trajectory *t, engine *e, const float *k, size_t count, bool is_stack,
                               bool exact);
void trajectory_free(placed_trajectory *t, engine *e);

/* These go between one member of a batch and a row of samples for each coil. `room` is one coil of the
 * trajectory's depth, and is needed only for volumes. */
volute_status trajectory_adjoint(const placed_trajectory *t, engine *e, batch room, sample_rows samples,
                                 batch images, int member);
volute_status trajectory_forward(const placed_trajectory *t, engine *e, batch room, batch images, int member,
                                 sample_rows samples);

/* Computes G. `factors`, one for each sample, may be NULL. */
volute_status trajectory_point_spread(const placed_trajectory *t, engine *e, const float *factors,
                                      psf_lags *lags);

/* Writes G's spectra as convolve() takes them for that member. With a window, they are the eigenvalues of the
 * circulant that G makes under it, with no padding along z either. */
volute_status trajectory_spectra(const placed_trajectory *t, const psf_lags *lags, const coherence *window,
                                 spectra out, int member);

/* Writes G[2 nz - 1][2 ny - 1][2 nx - 1] of the trajectory alone. */
volute_status trajectory_full_psf(const placed_trajectory *t, engine *e, cfloat *psf);

#endif
