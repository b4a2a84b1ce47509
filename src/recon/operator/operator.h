/* All that a solver knows of a scan: a linear operator H from a batch of images to samples on the host.
 *
 * The data term is the sum over the samples s of trust |s - Hf|^2, where a sample's trust is 1 unless it is
 * to count less. With W for the trusts, D = H^H W s and T = H^H W H. */
#ifndef RECON_OPERATOR_OPERATOR_H
#define RECON_OPERATOR_OPERATOR_H

#include "backend/backend.h"
#include "core/derived.h"

typedef struct linear_operator linear_operator;

/* An implementation's own struct begins with this one. */
struct linear_operator {
    engine *e;
    int members, coils;         /* of the batch f */
    int problems;               /* 1, or the number of members if they have nothing to do with one another */
    int distinct;               /* the members' T repeat with this period */
    stamp version;              /* changes whenever H or W does */
    double gains[MAX_PROBLEMS]; /* T is about this many times the circulants */
    bool has_maps;              /* and so T is further from them */
    double error;               /* of T, relative to its size, apart from rounding */

    /* out = T in */
    void (*normal)(const linear_operator *op, batch in, batch out);
    /* Writes D to `out`, and each problem's data term at f = 0 to `energies`. */
    volute_status (*adjoint)(linear_operator *op, const cfloat *samples, batch out, double *energies);
    /* samples = H in */
    volute_status (*forward)(linear_operator *op, batch in, cfloat *samples);
    /* Writes the eigenvalues of a circulant that resembles one member's T, as its nz spectra, and their mean.
     */
    volute_status (*circulant)(linear_operator *op, int member, spectra out, double *mean);
};

#endif
