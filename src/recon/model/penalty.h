/* The penalties of a problem. Each is lambda times the sum of Huber's function, with the threshold alpha,
 * over some linear transform of the image. The solver knows a penalty only by its kind. */
#ifndef VOLUTE_RECON_MODEL_PENALTY_H
#define VOLUTE_RECON_MODEL_PENALTY_H

#include "backend/backend.h"
#include "core/shared.h"

/* The back ends work out these four transforms together, in one pass over the image. */
typedef enum { NOT_FUSED, FUSED_EDGES, FUSED_PIXELS, FUSED_DEPTH, FUSED_TIME } fused_term;

typedef struct {
    fused_term fused;
    /* Any other penalty applies its transform, or the adjoint, between two batches of one shape. It may keep
     * transfer functions in *own, which starts as zeros. */
    volute_status (*transform)(engine *e, spectra *own, batch in, batch out, bool adjoint);
    int order; /* of its differences within a plane, which tells how it scales to larger pixels */
    /* A solve may begin with stronger penalties. These powers of the excess multiply lambda and alpha. */
    double lambda_power, alpha_power;
} penalty_kind;

enum { MAX_PENALTIES = 6 };

BEGIN_KEYS
typedef struct {
    const penalty_kind *kind;
    double lambda, alpha;
} penalty;

typedef struct {
    penalty at[MAX_PENALTIES];
    size_t count;
    key_flag is_cyclic;  /* the last member comes before the first in time */
    shared_array anchor; /* a fixed image that comes before the first member in time, or none */
} penalty_list;
END_KEYS

#endif
