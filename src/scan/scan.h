#ifndef SCAN_SCAN_H
#define SCAN_SCAN_H

#include "core/value.h"
#include "scan/units.h"

struct volute_scan {
    volute_scan_info info;
    layout layout;
    layout weights; /* pairs them with the trajectory, as `layout` does the samples */
    conversion conversion;
    range arms;
    /* Each stored frame gives `windows` frames, whose arms begin `window_step` apart; `frames` picks among
     * those. */
    size_t windows, window_step;
    range frames;
    volute_position origin;               /* of the first stored frame */
    volute_array maps, field_map, r2star; /* `real` is NULL for those that are absent */
    bool flips_field;
    cfloat *noise;
    char summary[MESSAGE_BYTES];
};

volute_status settle_position(volute_scan *scan, const volute_input *input, const volute_options *options);
volute_status settle_weights(volute_scan *scan, const volute_input *input);

volute_status settle_extras(volute_scan *scan, const volute_input *input, const volute_options *options);
volute_status scan_check_frame(const volute_scan *scan, size_t frame);

static inline size_t scan_stored_frame(const volute_scan *scan, size_t frame)
{
    return range_at(scan->frames, frame) / scan->windows;
}

static inline size_t scan_stored_arm(const volute_scan *scan, size_t frame, size_t arm)
{
    return range_at(scan->arms, range_at(scan->frames, frame) % scan->windows * scan->window_step + arm);
}

#endif
