/* The normal operator T = H^H W H of an encoding, in whichever form is cheapest. Every form is exactly that
 * product for the encoding's own terms, so T is never indefinite, however coarsely those model a field. */
#ifndef VOLUTE_RECON_MODEL_NORMAL_H
#define VOLUTE_RECON_MODEL_NORMAL_H

#include "recon/model/encoding.h"

typedef enum {
    NORMAL_CHEAPEST,
    NORMAL_CONVOLUTION, /* one plain term: a convolution with the point spread function G for each coil */
    NORMAL_KERNELS,     /* a G for each pair of terms, weighted by the product of their sample factors */
    NORMAL_ROUND_TRIP   /* H and then its adjoint */
} normal_form;

/* It starts as zeros. */
typedef struct {
    normal_form form;
    spectra kernels;
    bool is_complex; /* some kernels have an imaginary part */
    derived made;
    batch terms[2], planes; /* one member's terms before and after the kernels, and after the FFT along z */

    coherence *windows[MAX_PROBLEMS]; /* of each set of maps */
    derived windows_made[MAX_PROBLEMS];
} normal_operator;

/* `wanted` counts only if there are terms. */
volute_status normal_ensure(normal_operator *t, encoding *op, normal_form wanted);
void normal_free(normal_operator *t, engine *e);

/* out = T in */
volute_status normal_apply(const normal_operator *t, encoding *op, batch in, batch out);

/* Writes the eigenvalues of a circulant that resembles one member's T, as its nz spectra, and their mean. */
volute_status normal_circulant(normal_operator *t, const encoding *op, int member, spectra out, double *mean);

/* Writes a value that the largest eigenvalues of the first member's T come near, if there are no maps. */
volute_status normal_strength(const encoding *op, double *strength);

#endif
