/* From the frame to its calibration, tuned if the options say so. */
#include "core/options.h"
#include "recon/calibrate/tune.h"
#include "recon/plan/state.h"

double plan_gain(const volute_plan *plan, const volute_options *options)
{
    return plan->in.maps.values && !option(options, OPTION_COIL_IMAGES)->choice ? plan->maps.in_use.gain : 1;
}

volute_status plan_tune(volute_plan *plan, const volute_options *options, const measurement *m,
                        const float *areas)
{
    calibration *c = &plan->calibration;
    bool is_starved = false;
    if (option(options, OPTION_COIL_IMAGES)->choice)
        return fail(VOLUTE_ERROR_OPTION, "--tune works on the combined image, and so not with --coil-images");
    TRY(plan_ensure_maps(plan));
    TIMED(tune_seconds, c->tuning.version,
          calibration_tune(c, m, plan->maps.in_use, areas, options, plan_gain(plan, options), &is_starved));
    if (is_starved)
        context_log(plan->context, VOLUTE_LOG_WARNING,
                    "too few samples to tune on; the automatic values stay");
    return VOLUTE_OK;
}

volute_status plan_ensure_calibration(volute_plan *plan, const volute_options *options)
{
    bool huber = option(options, OPTION_METHOD)->choice == METHOD_HUBER;
    TRY(plan_ensure_frame(plan, options));
    TRY(plan_ensure_given_maps(plan));
    if ((plan->frame.coils > 1 && !plan->in.maps.values) ||
        (huber && (hyper_has_free(options) || isnan(option(options, OPTION_SCALE)->number))))
        TRY(plan_ensure_measured(plan));
    if (!huber || !calibration_needs_tuning(&plan->calibration, options))
        return VOLUTE_OK;
    TRY(density_estimate(&plan->on_device.rough, plan->frame.h, DENSITY_ROUGH));
    return plan_tune(plan, options, &plan->frame, plan->on_device.rough.weights);
}
