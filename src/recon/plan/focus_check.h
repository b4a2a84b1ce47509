/* Looks at a solved frame for blur that off-resonance has left, and for a field map that was misused. */
#ifndef VOLUTE_RECON_PLAN_FOCUS_CHECK_H
#define VOLUTE_RECON_PLAN_FOCUS_CHECK_H

#include "recon/plan/stages.h"

/* Sets f->on_focus. `is_latest` says that the frame was the first of the driver's latest solve. */
volute_status check_focus(pipeline *r, staged_frame *f, const volute_options *options, bool is_latest);

#endif
