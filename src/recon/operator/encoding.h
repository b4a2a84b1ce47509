/* The operator of a whole scan: the coil maps, if there are any, and then each coil's Fourier transform. */
#ifndef RECON_OPERATOR_ENCODING_H
#define RECON_OPERATOR_ENCODING_H

#include "recon/operator/coherence.h"
#include "recon/operator/fourier.h"
#include "recon/operator/operator.h"

/* These are coil sensitivities [coils][ny][nx] on the host, which serve every member. The values are
 * borrowed. */
typedef struct {
    const cfloat *values; /* NULL if there are none */
    double gain;          /* the typical sum of |values|^2 over the coils */
    stamp version;
} coil_maps;

#define NO_MAPS ((coil_maps){NULL, 1, 0})

/* It starts as zeros. */
typedef struct {
    linear_operator base;
    fourier *h;
    int coils;
    coil_maps maps;
    derived made;

    batch device_maps;
    batch coil_images, one; /* of one member */
    coherence *window;
    derived maps_sent;
} encoding;

/* With maps the operator takes one image for each member, and without them an image for each coil. This
 * computes G if `h` lacks it. `h` must stay as it is while the operator is in use. */
volute_status encoding_set(encoding *op, fourier *h, size_t coils, coil_maps maps);
void encoding_free(encoding *op);

#endif
