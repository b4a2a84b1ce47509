/* The kz of a stack whose trajectory is 2D: from an axis of partitions, or from a list. */
#include "core/memory.h"
#include "scan/input.h"
#include "scan/scan.h"

volute_status settle_planes(volute_scan *scan, const volute_input *input, size_t *least_depth)
{
    const offers *offered = input_offers(input, "kz-planes");
    const layout *l = &scan->layout;
    *least_depth = scan->partitions;
    if (!offered->count)
        return VOLUTE_OK;
    size_t count = array_count(offered->arrays), arms = layout_length(l, VOLUTE_AXIS_ARM);
    bool fits = scan->partitions > 1 ? count == scan->partitions
                                     : count == arms || count == arms * layout_length(l, VOLUTE_AXIS_SAMPLE);
    if (offered->count > 1 || !fits || l->traj.kz)
        return fail(
            VOLUTE_ERROR_INPUT,
            "--kz-planes %s must be one array with a value for each of the %zu %s, and the trajectory 2D",
            offered->arrays->source ? offered->arrays->source : "",
            scan->partitions > 1 ? scan->partitions : arms, scan->partitions > 1 ? "partitions" : "arms");
    TRY(ALLOCATE(scan->planes, count));
    TRY(array_read_all(offered->arrays, scan->planes));
    scan->plane_count = count;
    double depth = 2;
    for (const cfloat *plane = scan->planes; plane < scan->planes + count; plane++)
        depth = fmax(depth, ceilf(2 * fabsf(plane->re)));
    *least_depth = (size_t)fmin(depth, 1e9);
    return VOLUTE_OK;
}

double scan_plane(const volute_scan *scan, size_t frame, size_t arm, size_t sample)
{
    size_t middle = scan->partitions / 2;
    if (!scan->planes)
        return (double)scan_partition(scan, arm) - (double)middle;
    size_t at = scan->partitions > 1 ? scan_partition(scan, arm) : scan_stored_arm(scan, frame, arm);
    bool is_for_samples =
        scan->partitions == 1 && scan->plane_count != layout_length(&scan->layout, VOLUTE_AXIS_ARM);
    return scan->planes[is_for_samples ? at * layout_length(&scan->layout, VOLUTE_AXIS_SAMPLE) + sample : at]
        .re;
}
