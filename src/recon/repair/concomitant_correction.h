/* Adds the concomitant fields to a frame's problem, or says how much they would matter. */
#ifndef VOLUTE_RECON_REPAIR_CONCOMITANT_CORRECTION_H
#define VOLUTE_RECON_REPAIR_CONCOMITANT_CORRECTION_H

#include "recon/repair/repair.h"

/* It follows the draft's trajectory and grid, and so comes after all repairs. `shift` is in pixels, and `sign`
 * is 1 if the phase has the sign of the model's exponent, or else -1. */
volute_status draft_concomitant(draft *d, const double shift[3], double sign);

/* Writes the most turns of phase that the fields add within the usual reach of an object, on a few of the
 * problem's arms. Straight arms do not count, since their phase only moves a pixel a little. It writes 0 if
 * the evidence does not place the frame. */
volute_status concomitant_effect(const problem *p, const evidence *seen, const double shift[3], double *turns);

#endif
