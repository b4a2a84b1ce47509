/* Warns of concomitant fields that the frame's placement shows, and that were not corrected. */
#ifndef VOLUTE_RECON_PLAN_CONCOMITANT_CHECK_H
#define VOLUTE_RECON_PLAN_CONCOMITANT_CHECK_H

#include "recon/plan/stages.h"

/* It looks at a few arms, and adds any warning to the frame's findings. Straight arms do not count, since
 * their phase only moves a pixel a little. */
volute_status check_concomitant_fields(staged_frame *f, const volute_options *options);

#endif
