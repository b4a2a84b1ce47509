/* The operator of a whole scan: the coil maps, if there are any, and then each coil's Fourier transform. */
#ifndef RECON_OPERATOR_ENCODING_H
#define RECON_OPERATOR_ENCODING_H

#include "recon/operator/fourier.h"
#include "recon/operator/operator.h"

/* It starts as zeros. */
typedef struct {
    linear_operator base;
    fourier *h;
    int coils;
    derived made;

    /* One set of maps serves every member, or each has its own. */
    int sets, sent_coils;
    device_maps maps;
    coherence *windows;
    derived sent[MAX_PROBLEMS];
    batch coil_images, one_set, one; /* of one member */
} encoding;

/* With maps the operator takes one image for each member, and without them an image for each coil. This
 * computes G if `h` lacks it. `h` must stay as it is while the operator is in use. */
volute_status encoding_set(encoding *op, fourier *h, size_t coils, coil_maps maps);

/* Does the same for `problems` problems, which is 1 or the number of members, with maps for each. */
volute_status encoding_set_apart(encoding *op, fourier *h, size_t coils, const coil_maps *maps, int problems);
void encoding_free(encoding *op);

#endif
