#include "scan/timing.h"

#include "core/options.h"
#include "scan/input.h"
#include "scan/position.h"

volute_status settle_timing(volute_scan *scan, const volute_input *input, const volute_options *options)
{
    double dwell = option(options, OPTION_DWELL)->number / 1e6;
    size_t echoes = scan->origin.echo + scan_length_along(scan, VOLUTE_AXIS_ECHO);
    scan->echo_times = *option(options, OPTION_ECHO_TIME);
    scan->skipped_seconds = isnan(dwell) ? 0 : (double)scan->samples.first * dwell;
    scan->info.dwell_seconds = dwell * (double)scan->samples.step;
    /* A part of a longer acquisition may be followed by further echoes, and a trajectory may serve several.
     */
    if (scan->info.coils && (!input_position(input) || echoes > (size_t)scan->echo_times.count))
        TRY(value_check_echoes(&scan->echo_times, echoes, !input_position(input)));
    return volute_scan_first_sample(scan, 0, &scan->info.first_sample_seconds);
}

static double step_seconds(const volute_scan *scan, size_t frame, size_t step)
{
    size_t echo = scan->origin.echo + scan_index_along(scan, VOLUTE_AXIS_ECHO, frame, step);
    return value_list_at(&scan->echo_times, echo) / 1e3 + scan->skipped_seconds;
}

volute_status volute_scan_first_sample(const volute_scan *scan, size_t frame, double *seconds)
{
    TRY(scan_check_frame(scan, frame));
    *seconds = step_seconds(scan, frame, 0);
    return VOLUTE_OK;
}

volute_status volute_scan_step_times(const volute_scan *scan, size_t frame, double *seconds)
{
    TRY(scan_check_frame(scan, frame));
    for (size_t step = 0; step < scan->info.steps; step++)
        seconds[step] = step_seconds(scan, frame, step);
    return VOLUTE_OK;
}
