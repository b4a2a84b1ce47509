#include "recon/calibrate/phase_drift.h"

#include "core/maths/linear.h"

/* Within this many cells of k = 0, the object's place turns a sample by less than a quarter of a turn. */
#define CENTRE_CELLS 0.5

/* In turns. Arms of one frame can differ by as much, and such frames do not cancel. */
#define HARMLESS_DRIFT 0.06

cfloat pool_phase(pooled_phase *pool, const problem *p)
{
    size_t coils = p->coils, count = p->first.at.count;
    cfloat own[VOLUTE_MAX_COILS] = {{0, 0}};
    for (size_t l = 0; l < count; l++) {
        double weight = CENTRE_CELLS * CENTRE_CELLS - squared_length(cells_at(p, &p->first.at, l));
        for (size_t c = 0; weight > 0 && c < coils; c++)
            own[c] = cadd(own[c], cscale(p->first.samples.values[c * count + l], weight));
    }
    zdouble along = 0;
    for (size_t c = 0; c < coils; c++)
        along += widen(pool->at_centre[c]) * conj(widen(own[c]));
    double turns = along != 0 ? carg(along) / (2 * M_PI) : 0;
    cfloat factor = fabs(turns) > HARMLESS_DRIFT ? phasor(turns) : (cfloat){1, 0};
    for (size_t c = 0; c < coils; c++)
        pool->at_centre[c] = cadd(pool->at_centre[c], cmul(own[c], factor));
    return factor;
}
