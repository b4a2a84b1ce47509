/* Prewhitening and compression: one matrix from the physical coils to the virtual ones that are solved for.
 */
#ifndef RECON_CALIBRATE_COIL_MIX_H
#define RECON_CALIBRATE_COIL_MIX_H

#include "core/error.h"
#include "core/numbers.h"

typedef struct {
    size_t coils, kept;
    cfloat *mix, *unmix; /* [kept][coils] and [coils][kept]; both NULL if nothing is mixed */
    /* [kept]: the strongest combination of the virtual coils. A combined image takes its phase from it. */
    cfloat *reference;
    double loss;        /* the share of the signal's energy that compression dropped */
    double noise_power; /* of each virtual coil, from the noise scan; NaN without one */
} coil_mix;

enum { KEEP_AUTOMATIC = 0 };

/* From samples[coils][count], and the noise covariance [coils][coils] or NULL. Keeps at most `keep` coils. */
volute_status coil_mix_create(coil_mix *m, const cfloat *samples, size_t coils, size_t count,
                              const cfloat *noise, size_t keep);
volute_status coil_mix_copy(coil_mix *to, const coil_mix *from);
void coil_mix_free(coil_mix *m);

/* out[rows][count] = factor matrix[rows][columns] in[columns][count]. A NULL matrix is the identity. */
void mix_coils(const cfloat *matrix, size_t rows, size_t columns, const cfloat *in, size_t count,
               double factor, cfloat *out, int threads);

/* The dominant eigenvector of a Hermitian matrix [n][n], by the power method; zero for a zero matrix. */
void dominant_vector(const cfloat *matrix, size_t n, int steps, cfloat *vector);

#endif
