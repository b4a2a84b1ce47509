/* A measured map is noise wherever there was no signal. Those wild values take many segments to model, and
 * let the solver brighten the air. The map's noise is in inverse proportion to the signal, so its own
 * roughness shows how strong that was. */
#ifndef RECON_REPAIR_FIELD_CONDITIONING_H
#define RECON_REPAIR_FIELD_CONDITIONING_H

#include "recon/model/problem.h"

BEGIN_KEYS
typedef struct {
    double noisy_share; /* of the pixels; 0 if the map was left alone */
    double range_before[2], range_after[2];
} conditioning;

typedef struct {
    field_map field;      /* held */
    conditioning done[2]; /* to the off-resonance and to the decay */
} smoothed_field;
END_KEYS

/* If much of a map is noise over a readout of that many seconds, this smooths it by the signal's strength and
 * extends it outward. */
volute_status field_smooth(smoothed_field *smoothed, const field_map *given, double seconds);

#endif
