#ifndef SCAN_SCAN_H
#define SCAN_SCAN_H

#include "core/response_filter.h"
#include "core/value.h"
#include "scan/units.h"

/* These are a frame's kept points under the gradients' response, and the turns of its B0 term or NULL. */
typedef struct {
    float *k, *turns;
} played_points;

struct volute_scan {
    volute_scan_info info;
    layout layout;
    layout weights; /* pairs them with the trajectory, as `layout` does the samples */
    conversion conversion;
    range arms;    /* of each partition */
    range samples; /* of each arm */
    size_t partitions;
    cfloat *planes; /* the option "kz-planes", or NULL */
    size_t plane_count;
    /* Each stored frame gives `windows` frames, whose arms begin `window_step` apart; `frames` picks among
     * those. */
    size_t windows, window_step;
    range frames;
    /* The axes of this kind are folded into each frame, and `frames` counts along the others. Time includes
     * the windows. It is VOLUTE_AXIS_UNKNOWN if nothing is folded. */
    volute_axis step_axis;
    range steps;
    cfloat *basis;       /* [unknowns][steps], or NULL */
    double basis_energy; /* the share of the dictionary's that it keeps */
    /* These are (entries, steps) and (entries, P). `real` is NULL for one that is absent. */
    volute_array dictionary, dictionary_values;
    volute_position origin;               /* of the first stored frame */
    volute_array maps, field_map, r2star; /* `real` is NULL for those that are absent */
    bool flips_field;
    option_value echo_times; /* the option "echo-time-ms" */
    double skipped_seconds;  /* from an arm's first sample to the first that is kept */
    cfloat *noise;
    /* If the trajectory is one arm, the others are turned by `turn` each, or by the real parts of `angles` in
     * degrees. */
    double turn;
    cfloat *angles;
    size_t angle_count, first_arm;
    volute_placement *placements; /* of the first stored frames; the last serves all later ones */
    size_t placement_count;
    gradient_response response;
    response_filter filter; /* for frames that are turned as the first is */
    played_points played;   /* if they serve every frame */
    scan_findings findings;
    char summary[MESSAGE_BYTES];
};

volute_status settle_planes(volute_scan *scan, const volute_input *input, size_t *least_depth);
volute_status settle_weights(volute_scan *scan, const volute_input *input, const volute_options *options);

volute_status settle_extras(volute_scan *scan, const volute_input *input, const volute_options *options);

/* Applies the response once, if one trajectory serves every frame. */
volute_status scan_play_shared_trajectory(volute_scan *scan);

/* Returns the kz of a sample of a stack whose trajectory has none, in cycles per field of view. */
double scan_plane(const volute_scan *scan, size_t frame, size_t arm, size_t sample);

static inline bool scan_folds(const volute_scan *scan, volute_axis kind)
{
    return kind && kind == scan->step_axis;
}

/* Returns the number of one step of a frame among the windows of all stored frames. */
static inline size_t scan_window(const volute_scan *scan, size_t frame, size_t step)
{
    size_t left[] = {range_at(scan->frames, frame), range_at(scan->steps, step)}, place = scan->windows;
    size_t *from = &left[scan->step_axis == VOLUTE_AXIS_TIME], window = *from % place;
    *from /= place;
    for (const layout_axis *a = scan->layout.axes; a < scan->layout.axes + scan->layout.rank; a++) {
        if (a->role != VOLUTE_AXIS_FRAME)
            continue;
        from = &left[scan_folds(scan, a->kind)];
        window += *from % a->length * place;
        *from /= a->length;
        place *= a->length;
    }
    return window;
}

static inline size_t scan_stored_frame(const volute_scan *scan, size_t frame, size_t step)
{
    return scan_window(scan, frame, step) / scan->windows;
}

/* A frame has all arms of one step, and then those of the next. Within a step, the same holds for partitions.
 */
static inline size_t scan_step(const volute_scan *scan, size_t arm)
{
    return arm / (scan->info.arms / scan->info.steps);
}

static inline size_t scan_arms_of_partition(const volute_scan *scan)
{
    return scan->info.arms / (scan->info.steps * scan->partitions);
}

static inline size_t scan_partition(const volute_scan *scan, size_t arm)
{
    return arm / scan_arms_of_partition(scan) % scan->partitions;
}

static inline size_t scan_stored_arm(const volute_scan *scan, size_t frame, size_t arm)
{
    size_t window = scan_window(scan, frame, scan_step(scan, arm)) % scan->windows;
    return range_at(scan->arms, window * scan->window_step + arm % scan_arms_of_partition(scan));
}

#endif
