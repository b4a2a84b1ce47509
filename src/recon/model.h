/* The data term in its Toeplitz form: D = H^H s, and T = H^H H as convolutions with G. */
#ifndef RECON_MODEL_H
#define RECON_MODEL_H

#include "recon/field.h"
#include "recon/preconditioner.h"

typedef struct {
    engine *e;
    bool exact;
    const float *k; /* borrowed */
    size_t count;
    const bool *held_out; /* borrowed: samples that G and D leave out; or NULL. Clear has_psf on a change. */

    segments segments;
    stack factors[MAX_SEGMENTS];
    stack before, after; /* a segment's convolution */

    bool has_psf;
    spectrum transfer[MAX_SEGMENTS]; /* one, with no field */
    cfloat *psf;                     /* on the host, as psf_at() reads it */
    preconditioner inverse;
    /* What it is fitted to, along with this G. */
    enum { FITS_NOTHING, FITS_NO_MAPS, FITS_MAPS } inverse_fits;
    stack scratch; /* one plane */

    float *weights; /* of the sampling density */
    int weight_passes;
} model;

/* `transform` is the choice of the option of that name. */
volute_status model_set_trajectory(model *m, const float *k, size_t count, int transform);
volute_status model_set_field(model *m, const field_map *field);
void model_free(model *m);

/* Computes G and its spectra, unless they are there. */
volute_status model_ensure_psf(model *m);

/* Before a solve with these maps[coils][ny][nx], or with none. Needs G. */
volute_status model_fit_preconditioner(model *m, const cfloat *maps, size_t coils);
/* A fit to maps is kept until this says that they are gone. */
void model_forget_maps(model *m);

/* Before applying T to images of that many planes. */
volute_status model_prepare(model *m, int planes);

/* out = T in: with `maps`, for one image; with NO_STACK, for each plane. Needs G. */
void model_apply(const model *m, stack in, stack maps, stack out);

/* out = H^H samples, and samples = H in, for each plane. */
volute_status model_adjoint(model *m, const cfloat *samples, stack out);
volute_status model_forward(model *m, stack in, cfloat *samples);

/* Writes G[2 ny - 1][2 nx - 1], of the trajectory alone. */
volute_status model_full_psf(model *m, cfloat *psf);

#endif
