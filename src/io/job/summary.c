#include "io/job/summary.h"

#include <string.h>

#include "core/options.h"
#include "core/text.h"

void summarise_run(const run_record *run, logger to)
{
    const volute_result *r = &run->first;
    if (r->virtual_coils < r->coils)
        log_line(to, VOLUTE_LOG_INFO, "compressed %zu coils to %zu, losing %.2g%% of the signal's energy",
                 r->coils, r->virtual_coils, 100 * r->compression_loss);
    if (r->segments)
        log_line(to, VOLUTE_LOG_INFO, "the field takes %d time segment%s, for an error of %.1e", r->segments,
                 plural((size_t)r->segments), r->field_error);
    findings_tell(&run->findings, to);
    char in_time[80] = "";
    if (!isnan(r->lambda_t))
        APPEND(in_time, " --lambda-t %.6g --alpha-t %.6g", r->lambda_t, r->alpha_t);
    if (r->iterations && strcmp(volute_options_get(run->options, "tune"), "true") == 0)
        log_line(to, VOLUTE_LOG_INFO,
                 "tuned: --lambda1 %.6g --alpha1 %.6g --lambda0 %.6g --alpha0 %.6g%s --tolerance %g",
                 r->lambda1, r->alpha1, r->lambda0, r->alpha0, in_time, r->tolerance);
    if (!run->all_converged && !volute_options_is_set(run->options, "iterations") && r->tolerance > 0 &&
        !option(run->options, OPTION_LIVE)->choice)
        log_line(to, VOLUTE_LOG_WARNING, "%s did not meet --tolerance in %s iterations; raise --iterations",
                 run->frames > 1 ? "a frame" : "the image", volute_options_get(run->options, "iterations"));
    if (run->frames > 1)
        log_line(to, VOLUTE_LOG_INFO, "%zu frames in %.2f s, %.1f frames/s", run->frames, run->total_seconds,
                 (double)run->frames / run->total_seconds);
    else if (r->iterations)
        log_line(to, VOLUTE_LOG_INFO, "%d iterations on %s%s, %.3f s", r->iterations, r->device->id,
                 run->all_converged ? "" : " without meeting --tolerance", run->total_seconds);
    else
        log_line(to, VOLUTE_LOG_INFO, "gridded on %s, %.3f s", r->device->id, run->total_seconds);
}
