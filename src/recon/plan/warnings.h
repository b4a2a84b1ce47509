/* Says what was repaired in a frame, and what looks wrong with it. */
#ifndef VOLUTE_RECON_PLAN_WARNINGS_H
#define VOLUTE_RECON_PLAN_WARNINGS_H

#include "recon/plan/stages.h"

/* Sets the findings of a frame that has its images. */
volute_status list_findings(const pipeline *r, staged_frame *f, const volute_options *options);

#endif
