#include "recon/calibrate/phase_drift.h"

#include "core/linear.h"

/* Within this many cells of k = 0, the object's place turns a sample by less than a quarter of a turn. */
#define CENTRE_CELLS 0.5

/* In turns. Arms of one frame can differ by as much, and such frames do not cancel. */
#define HARMLESS_DRIFT 0.06

cfloat pool_phase(pooled_phase *pool, const float *k, const size_t size[3], const cfloat *samples,
                  size_t coils, size_t count)
{
    cfloat own[VOLUTE_MAX_COILS] = {{0, 0}};
    for (size_t l = 0; l < count; l++) {
        vector3 at = point_of_k(k, axes_for(size), l);
        vector3 cells = {at.x * (float)size[0], at.y * (float)size[1], at.z * (float)size[2]};
        double weight = CENTRE_CELLS * CENTRE_CELLS - squared_length(cells);
        for (size_t c = 0; weight > 0 && c < coils; c++)
            own[c] = cadd(own[c], cscale(samples[c * count + l], weight));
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
