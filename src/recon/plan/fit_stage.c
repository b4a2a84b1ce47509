/* From the frame to a fit that is ready to solve. */
#include "recon/plan/state.h"

volute_status plan_ensure_fit(volute_plan *plan, bool for_coil_images)
{
    device_part *part = &plan->on_device;
    const measurement *frame = &plan->frame;
    if (!for_coil_images)
        TRY(plan_ensure_maps(plan));
    TRY(plan_ensure_psf(plan));
    TIMED(plan_seconds, part->op.made.version,
          encoding_set(&part->op, &part->h, frame->coils, for_coil_images ? NO_MAPS : plan->maps.in_use));
    TIMED(adjoint_seconds, part->fit.data_made.version,
          fit_set_data(&part->fit, &part->op.base, frame->samples, frame->version));
    TIMED(plan_seconds, part->fit.inverse.made.version, fit_prepare(&part->fit));
    return VOLUTE_OK;
}
