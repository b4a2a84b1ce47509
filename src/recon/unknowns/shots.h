/* In multi-shot diffusion, motion gives each arm a smooth phase of its own. Each arm is then a term, with
 * that phase for its pixels. */
#ifndef VOLUTE_RECON_UNKNOWNS_SHOTS_H
#define VOLUTE_RECON_UNKNOWNS_SHOTS_H

#include "recon/unknowns/step_images.h"

/* Marks the arms of a problem as steps that stand alone, so that its calibration allows for their phases. */
volute_status shots_mark(problem *p);

/* Finds the phases of such a problem, relative to that of its first arm, and assigns the terms. */
volute_status shots_find_terms(const calibrated_problem *in, signal_terms *terms);

/* Returns true if the coils see the arms so differently at k = 0 that no gain for each arm could explain it.
 */
bool shots_disagree(const problem *p);

#endif
