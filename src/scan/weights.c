/* Density weights for gridding: an array of their own, or the trajectory's third component. */
#include "core/memory.h"
#include "core/options.h"
#include "scan/input.h"
#include "scan/scan.h"

/* The trajectory's points, with the axes and the roles that the samples gave them. */
static readings settled_trajectory(const layout *l, bool with_frames)
{
    readings traj = {.at = {l->traj}, .count = 1};
    volute_array *points = &traj.at[0].values;
    traj.at[0].is_turned = false;
    points->rank = 0;
    for (int i = l->rank - 1; i >= 0 && points->rank < VOLUTE_MAX_RANK; i--) {
        if (!l->axes[i].traj_stride || (l->axes[i].role == VOLUTE_AXIS_FRAME && !with_frames))
            continue;
        points->shape[points->rank] = l->axes[i].length;
        points->strides[points->rank] = l->axes[i].traj_stride;
        points->axes[points->rank++] = l->axes[i].role;
    }
    return traj;
}

static bool match_weights(const volute_scan *scan, const volute_array *array, layout *candidates,
                          layout *matched)
{
    readings weights = {.at = {{.values = array_squeezed(array), .component_axis = -1}}, .count = 1};
    for (int with_frames = 1; with_frames >= 0 && array_count(array); with_frames--) {
        readings traj = settled_trajectory(&scan->layout, with_frames);
        int count = layout_match(&weights, &traj, candidates);
        if (count && layout_choose(candidates, count, matched) == VOLUTE_OK &&
            array_count(array) == array_count(&traj.at[0].values))
            return true;
    }
    return false;
}

static void take_third_component(volute_scan *scan)
{
    layout *w = &scan->weights;
    *w = scan->layout;
    w->data = w->traj;
    w->data.values.real = w->traj.weights;
    for (int i = 0; i < w->rank; i++)
        w->axes[i].data_stride = w->axes[i].traj_stride;
}

volute_status settle_weights(volute_scan *scan, const volute_input *input, const volute_options *options)
{
    const offers *offered = input_offers(input, "weights");
    scan->info.has_weights = offered->count || scan->layout.traj.weights;
    if (!offered->count) {
        take_third_component(scan);
        if (scan->layout.traj.weights && weights_look_like_kz(&scan->layout.traj))
            scan_findings_add(
                &scan->findings, "third-component", true,
                "the trajectory's third component was read as density weights, since it is never negative; "
                "but it does not follow the distance from the centre. If it is kz, give --size NXxNYxNZ");
        return VOLUTE_OK;
    }
    if (scan->info.coils && option(options, OPTION_METHOD)->choice == METHOD_HUBER)
        scan_findings_add(&scan->findings, "unused-weights", true,
                          "--weights has no effect, since only --method gridding uses density weights");
    SCOPED layout *candidates = NULL;
    TRY(ALLOCATE(candidates, MAX_LAYOUTS + 1));
    int found = 0;
    for (size_t i = 0; i < offered->count; i++) {
        if ((offered->count == 1 || !offered->arrays[i].imag) &&
            match_weights(scan, &offered->arrays[i], candidates + 1, candidates)) {
            scan->weights = *candidates;
            found++;
        }
    }
    if (found == 1)
        return VOLUTE_OK;
    char listing[640] = "";
    list_offers(offered, listing, sizeof listing);
    return fail(
        VOLUTE_ERROR_INPUT,
        "--weights %s holds %s; expected one real array with a weight for each of the trajectory's %s points",
        offered->arrays[0].source ? offered->arrays[0].source : "", listing,
        array_shape_label(&scan->layout.traj.values).text);
}
