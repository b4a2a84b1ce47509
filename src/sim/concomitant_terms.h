/* The phase of the concomitant fields in a simulated scan, as a sum of terms that are each a factor of the
 * sample times a factor of the pixel. Any forward model then serves, once for each term. */
#ifndef SIM_CONCOMITANT_TERMS_H
#define SIM_CONCOMITANT_TERMS_H

#include "sim/simulation.h"

/* It starts as zeros. */
typedef struct {
    size_t count;
    cfloat *of_samples, *of_pixels; /* [count][samples] and [count][pixels] */
} concomitant_terms;

/* Finds them for one frame's trajectory, in place of any that were there. */
volute_status concomitant_terms_find(concomitant_terms *t, const simulation *s, const float *k);
void concomitant_terms_free(concomitant_terms *t);

#endif
