#include "scan/placement.h"

#include "core/memory.h"
#include "core/placement_options.h"
#include "scan/input.h"
#include "scan/position.h"

volute_status settle_placements(volute_scan *scan, const volute_input *input, const volute_options *options)
{
    static const volute_placement unknown = VOLUTE_PLACEMENT_INIT;
    const volute_placement *given = input_placements(input, &scan->placement_count);
    scan->placement_count = MAX(scan->placement_count, 1);
    TRY(replace_copy(&scan->placements, given ? given : &unknown, scan->placement_count, sizeof unknown));
    return placements_take_options(scan->placements, scan->placement_count, options);
}

const volute_placement *scan_placement(const volute_scan *scan, size_t frame)
{
    return &scan->placements[MIN(scan_stored_frame(scan, frame, 0), scan->placement_count - 1)];
}

volute_status volute_scan_placement(const volute_scan *scan, size_t frame, volute_placement *placement)
{
    TRY(check_placement_size(placement));
    TRY(scan_check_frame(scan, frame));
    size_t size = placement->struct_size;
    memcpy(placement, scan_placement(scan, frame), MIN(size, sizeof *placement));
    placement->struct_size = size;
    return VOLUTE_OK;
}
