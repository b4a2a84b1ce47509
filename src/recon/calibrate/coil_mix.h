/* Prewhitening and compression: one matrix from the physical coils to the virtual ones that are solved for.
 */
#ifndef RECON_CALIBRATE_COIL_MIX_H
#define RECON_CALIBRATE_COIL_MIX_H

#include "core/shared.h"

BEGIN_KEYS
typedef struct {
    size_t coils, kept;
    shared_array mix, unmix; /* [kept][coils] and [coils][kept]; both absent if nothing is mixed */
    /* This is the strongest combination of the virtual coils. A combined image takes its phase from it. */
    shared_array reference;
    double loss;        /* the share of the signal's energy that compression dropped */
    double noise_power; /* of each virtual coil, from the noise scan; NaN without one */
} coil_mix;
END_KEYS

enum { KEEP_AUTOMATIC = 0 };

/* From samples[coils][count], and the noise covariance [coils][coils] or NULL. Keeps at most `keep` coils. */
volute_status coil_mix_create(coil_mix *m, const cfloat *samples, size_t coils, size_t count,
                              const cfloat *noise, size_t keep);
void coil_mix_assign(coil_mix *to, coil_mix from);
void coil_mix_free(coil_mix *m);

/* out[rows][count] = factor matrix[rows][columns] in[columns][count]. A NULL matrix is the identity. */
void mix_coils(const cfloat *matrix, size_t rows, size_t columns, const cfloat *in, size_t count,
               double factor, cfloat *out, int threads);

#endif
