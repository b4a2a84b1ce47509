/* From what a solve has left in a frame back to the user's coils, size and units. */
#ifndef VOLUTE_RECON_PLAN_OUTPUTS_H
#define VOLUTE_RECON_PLAN_OUTPUTS_H

#include "recon/plan/stages.h"

/* These write what the public calls for the image, the maps, the field, the trajectory and the residual
 * write. */
volute_status output_image(const staged_frame *f, int threads, cfloat *image);
volute_status output_maps(const staged_frame *f, int threads, cfloat *maps);
volute_status output_field(const staged_frame *f, float *hertz);
volute_status output_trajectory(const staged_frame *f, float *k);
volute_status output_residual(const staged_frame *f, solver *s, cfloat *residual);

#endif
