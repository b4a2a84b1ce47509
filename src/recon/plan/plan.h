/* What frames and series need of a plan beyond the public calls. */
#ifndef RECON_PLAN_PLAN_H
#define RECON_PLAN_PLAN_H

#include <volute/plan.h>

#include "core/error.h"

/* Makes *plan fit this size and trajectory, and keeps what it can. Unlike the public calls, it does not
 * compute G ahead of need. Destroy *plan after a failure too. */
volute_status plan_aim(volute_plan **plan, volute_context *context, const size_t *size, const float *k,
                       size_t count, const volute_options *options);

/* Later loads keep `from`. With `only_first`, a plan that already keeps a calibration stays with that. */
volute_status plan_adopt_calibration(volute_plan *plan, const volute_calibration *from, bool only_first);

/* Completes the calibration of the loaded samples, as a solve with these options would. */
volute_status plan_calibrate(volute_plan *plan, const volute_options *options);

#endif
