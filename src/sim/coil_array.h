/* A ring of receive coils. Each sensitivity is a sum of a few plane waves, so a phantom that has an analytic
 * k-space keeps it. */
#ifndef SIM_COIL_ARRAY_H
#define SIM_COIL_ARRAY_H

#include "core/numbers.h"

enum { MAX_WAVES = 5 };

/* amplitude exp(2 pi i (u x + v y)), in cycles per field of view */
typedef struct {
    cfloat amplitude;
    double u, v;
} wave;

/* Returns how many waves it wrote. A single coil is uniform. */
size_t coil_waves(size_t coil, size_t coils, wave waves[MAX_WAVES]);

/* Around a volume, every other coil lies toward one end. */
void coil_map(size_t coil, size_t coils, const size_t size[3], cfloat *map);

#endif
