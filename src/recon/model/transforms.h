/* The non-uniform Fourier transforms of a batch's members, on a device. Members that are sampled alike share
 * one, and a transform is kept for as long as some member has its readouts. */
#ifndef VOLUTE_RECON_MODEL_TRANSFORMS_H
#define VOLUTE_RECON_MODEL_TRANSFORMS_H

#include "recon/model/coherence.h"
#include "recon/model/terms.h"

typedef struct {
    readout_set at; /* held */
    placed_trajectory path;
    derived placed;

    /* With terms, their factors are also on the device, and so are the weights. */
    sample_factors factors;
    sample_rows sent_factors, sent_weights;
    derived factors_made;

    derived lags_made; /* the path's G, for the weights times the factors' powers */
    double diagonal;   /* of that G */
} member_transform;

/* It starts as zeros. */
typedef struct {
    member_transform *at;
    size_t capacity;
    int period; /* member i has transform i % period */
    bool is_stack;
    batch planes;  /* one coil of a volume, after the FFT along z */
    stamp version; /* stays the same as long as the transforms do */
} transform_list;

volute_status transforms_set(transform_list *list, engine *e, const problem *problems, int count);
void transforms_free(transform_list *list, engine *e);

volute_status transform_ensure_factors(member_transform *m, engine *e, const term_set *terms,
                                       const signal_terms *given);

/* Makes the point spread function G of a single term that stands for all. It needs the factors. */
volute_status transform_ensure_lags(member_transform *m, engine *e);

#endif
