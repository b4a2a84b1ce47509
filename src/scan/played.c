#include "scan/played.h"

#include "core/memory.h"
#include "core/options.h"
#include "scan/input.h"
#include "scan/placement.h"

static volute_status make_filter(const volute_scan *scan, size_t frame, response_filter *filter)
{
    path_frame along = {scan_placement(scan, frame),
                        .step_seconds = scan->info.dwell_seconds / (double)scan->samples.step};
    memcpy(along.unit_mm, scan->info.voxel_mm, sizeof along.unit_mm);
    return response_filter_for_arms(filter, &scan->response, along,
                                    layout_length(&scan->layout, VOLUTE_AXIS_SAMPLE));
}

static bool is_turned_like_first(const volute_scan *scan, size_t frame)
{
    const volute_placement *own = scan_placement(scan, frame), *first = scan_placement(scan, 0);
    for (int i = 0; i < 9; i++)
        if (own->axes[i / 3][i % 3] != first->axes[i / 3][i % 3])
            return false;
    return true;
}

volute_status settle_response(volute_scan *scan, const volute_input *input, const volute_options *options)
{
    const offers *offered = input_offers(input, "girf");
    const option_value *step = option(options, OPTION_GIRF_STEP);
    if (!offered->count) {
        if (step->number != option(NULL, OPTION_GIRF_STEP)->number && !options_find_response(options))
            scan_findings_add(&scan->findings, "no-effect", true,
                              "--girf-step-us has no effect without --girf");
        return VOLUTE_OK;
    }
    TRY(options_check_response_given(options));
    TRY(response_read(&scan->response, offered->arrays, offered->count, step->number / 1e6));
    for (size_t frame = 1; scan->placement_count > 1 && frame < scan->info.frames; frame++)
        scan->info.shared_trajectory = scan->info.shared_trajectory && is_turned_like_first(scan, frame);
    scan->info.has_response = true;
    return make_filter(scan, 0, &scan->filter);
}

void played_free(volute_scan *scan)
{
    response_free(&scan->response);
    response_filter_free(&scan->filter);
    release(&scan->played.k);
    release(&scan->played.turns);
}

volute_status play_frame(const volute_scan *scan, size_t frame, float *k, float *turns)
{
    SCOPED_BY(response_filter_free) response_filter own = {0};
    if (!is_turned_like_first(scan, frame))
        TRY(make_filter(scan, frame, &own));
    return response_play_arms(own.count ? &own : &scan->filter, scan->info.arms, axes_for(scan->info.size), k,
                              turns);
}
