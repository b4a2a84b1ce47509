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

volute_status volute_scan_first_sample(const volute_scan *scan, size_t frame, double *seconds)
{
    volute_position at = {.struct_size = sizeof at};
    TRY(volute_scan_position(scan, frame, &at));
    *seconds = value_list_at(&scan->echo_times, at.echo) / 1e3 + scan->skipped_seconds;
    return VOLUTE_OK;
}
