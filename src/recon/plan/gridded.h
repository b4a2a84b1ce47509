/* The method "gridding". */
#ifndef VOLUTE_RECON_PLAN_GRIDDED_H
#define VOLUTE_RECON_PLAN_GRIDDED_H

#include "recon/plan/stages.h"

/* Takes the frame through its stages, and leaves the images and the result in it. */
volute_status grid_frame(pipeline *r, staged_frame *f, const volute_options *options);

#endif
