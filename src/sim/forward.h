/* The forward model by its exact sum. It shares no code with the transforms that reconstruct. */
#ifndef SIM_FORWARD_H
#define SIM_FORWARD_H

#include "core/error.h"
#include "core/numbers.h"

volute_status exact_forward(const cfloat *image, size_t nx, size_t ny, size_t nz, const float *k,
                            size_t count, cfloat *samples);

/* Adds white complex noise, `snr_db` below the mean power of the samples. Returns the noise's power. */
double add_noise(cfloat *samples, size_t count, double snr_db, unsigned long seed);

#endif
