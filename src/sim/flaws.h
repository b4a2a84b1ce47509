/* What scanners and bodies do to a scan that the model does not know of. */
#ifndef SIM_FLAWS_H
#define SIM_FLAWS_H

#include "sim/simulation.h"

typedef struct {
    size_t view[3];  /* the field of view, which may be smaller than the object */
    double delay[3]; /* of the gradients, in samples */
    size_t spikes;   /* in each frame */
    size_t padding;  /* an arm ends in up to this many zeros */
    double fade;     /* the share of the signal that is lost from a frame's first arm to its last */
    bool density_weighted, measures_field;
} flaw_list;

/* Runs the simulation with these flaws. Sizes and positions are random, and follow from its seed. Its image,
 * maps and size end up as those of the view. */
volute_status simulate_with_flaws(simulation *s, const flaw_list *flaws);

#endif
