/* A measured map is noise wherever there was no signal. Those wild values take many segments to model, and
 * let the solver brighten the air. The map's noise is in inverse proportion to the signal, so its own
 * roughness shows how strong that was. */
#ifndef RECON_REPAIR_FIELD_CONDITIONING_H
#define RECON_REPAIR_FIELD_CONDITIONING_H

#include "core/error.h"
#include "core/numbers.h"

typedef struct {
    double noisy_share; /* of the pixels; 0 if the map was left alone */
    double range_before[2], range_after[2];
} conditioning;

/* If much of map[nz][ny][nx] is noise, this smooths it by the signal's strength and extends it outward.
 * `tolerable` is the difference between neighbours, in the map's units, that does no harm over one readout.
 */
volute_status condition_map(float *map, const size_t size[3], double tolerable, conditioning *done);

#endif
