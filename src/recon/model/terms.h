/* The terms of a problem's operator, which are the products of its own terms with those of its field. Term j
 * belongs to unknown j % unknowns, and has the pixel factors of number j / unknowns. */
#ifndef VOLUTE_RECON_MODEL_TERMS_H
#define VOLUTE_RECON_MODEL_TERMS_H

#include "recon/model/rates.h"

BEGIN_KEYS
typedef struct {
    image_grid grid;
    field_map field;
    signal_terms given;
    shared_array rates; /* the rows of all the samples that the terms must serve */
} term_inputs;
END_KEYS

/* It starts as zeros. */
typedef struct {
    int count, unknowns;
    bool is_plain;                 /* there is one term, and its factors are all 1 */
    low_rank *field;               /* NULL with no field */
    concomitant_field concomitant; /* that it includes */
    double middle_decay;           /* of the field's range */
    batch of_pixels;               /* NO_BATCH if they are all 1 */
    derived made;
} term_set;

volute_status terms_ensure(term_set *t, engine *e, const term_inputs *in);
void terms_free(term_set *t, engine *e);

/* These are the terms' factors for one member. Sample l has number l / stride % period of each row. */
typedef struct {
    shared_array values; /* [terms][period] */
    shared_array powers; /* the typical |signal|^2 of an unknown's pixel of size 1; none if that is 1 */
    size_t period, stride;
} sample_factors;

volute_status terms_of_samples(const term_set *t, const signal_terms *given, const readout_set *r,
                               sample_factors *out);

#endif
