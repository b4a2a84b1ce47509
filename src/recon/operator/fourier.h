/* What one coil does to a batch of images: a non-uniform Fourier transform for each member, under
 * off-resonance and decay. Its normal operator is a convolution with the point spread function G, one for
 * each of the field's segments.
 *
 * Samples lie as [member][coil][that member's count]. */
#ifndef RECON_OPERATOR_FOURIER_H
#define RECON_OPERATOR_FOURIER_H

#include "recon/operator/field.h"
#include "recon/operator/trajectory.h"

/* This says where and when one image's samples were taken. The arrays are borrowed. */
typedef struct {
    const float *k; /* (kx, ky), or (kx, ky, kz) for a volume, in cycles per pixel */
    const uint32_t
        *ticks; /* each sample's place in its readout; NULL if the samples are whole readouts in turn */
    size_t count;
    stamp version;      /* of the above */
    const float *trust; /* each sample's factor in the data term; NULL for all 1 */
    stamp trust_version;
} sampling;

typedef struct {
    sampling sampling;
    bool is_on_planes;
    derived examined;
    placed_trajectory path; /* its G is that for the middle of the field's range */
    derived placed, lags_made;
    double diagonal; /* of T */
} fourier_member;

/* It starts as zeros. */
typedef struct {
    engine *e;
    int transform; /* the choice of the option of that name */
    field_map field;
    fourier_member *members;
    size_t count, capacity;
    bool is_stack; /* all members are */
    int period;    /* member i is sampled as member i % period is */
    stamp version;

    segments segments;
    batch factors[MAX_SEGMENTS];
    derived segments_made;

    spectra transfer[MAX_SEGMENTS]; /* G's spectra; only the first with no field */
    derived psf_made;
    batch before, after; /* a segment's convolution goes from the one to the other */
    batch planes;        /* one coil of a volume, after the FFT along z */
    batch scratch;       /* one image */
} fourier;

/* Says what to transform. Whatever still holds from the call before is kept. `e` must stay the same. */
volute_status fourier_set(fourier *h, engine *e, const sampling *members, size_t count,
                          const field_map *field, int transform);
void fourier_free(fourier *h);

/* Computes G and its spectra. */
volute_status fourier_ensure_psf(fourier *h);

/* Makes room for fourier_normal() on images of that many coils. */
volute_status fourier_reserve(fourier *h, int coils);

/* out = T in, with `maps` as convolve() takes them. It needs G. */
void fourier_normal(const fourier *h, batch in, const device_maps *maps, batch out);

/* out = H^H W samples. `factors`, unless it is NULL, stands in for the trust of every member. */
volute_status fourier_adjoint(fourier *h, const cfloat *samples, const float *factors, batch out);
volute_status fourier_forward(fourier *h, batch in, cfloat *samples);

/* These do the same for the members from `first` on, as many as the batch has. `samples` begins with those of
 * `first`. */
volute_status fourier_adjoint_from(fourier *h, size_t first, const cfloat *samples, const float *factors,
                                   batch out);
volute_status fourier_forward_from(fourier *h, size_t first, batch in, cfloat *samples);

/* Writes the sum of trust |samples|^2, for all members as one problem or for each. */
void fourier_energies(const fourier *h, const cfloat *samples, size_t coils, int problems, double *energies);

/* Writes G[2 nz - 1][2 ny - 1][2 nx - 1] of the first member's trajectory alone. */
volute_status fourier_full_psf(fourier *h, cfloat *psf);

#endif
