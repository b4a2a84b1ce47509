#include "scan/position.h"

#include <string.h>

#include "core/derived.h"
#include "core/options.h"
#include "scan/input.h"

/* With no other sign of time, the one axis of frames is that. */
static volute_status find_time_axis(layout *l)
{
    layout_axis *unnamed = NULL;
    int count = 0;
    for (layout_axis *a = l->axes; a < l->axes + l->rank; a++) {
        if (a->kind == VOLUTE_AXIS_TIME)
            return VOLUTE_OK;
        if (a->role == VOLUTE_AXIS_FRAME && !a->kind) {
            unnamed = a;
            count++;
        }
    }
    if (count > 1)
        return ask("axes", "", "%s has %d axes of frames; for --temporal, name one of them time in --axes",
                   array_label(l->data.values.real ? &l->data.values : &l->traj.values).text, count);
    if (unnamed)
        unnamed->kind = VOLUTE_AXIS_TIME;
    return VOLUTE_OK;
}

volute_status settle_position(volute_scan *scan, const volute_input *input, const volute_options *options)
{
    if (options_say_temporal(options) && !option(options, OPTION_FRAME_ARMS)->set)
        TRY(find_time_axis(&scan->layout));
    scan->info.frame_seconds = option(options, OPTION_FRAME_TIME)->number / 1e3;
    const volute_position *given = input_position(input);
    /* The top bit keeps these numbers apart from the small ones that callers choose. */
    scan->origin = given ? *given : (volute_position){.acquisition = stamp_new() | UINT64_C(1) << 63};
    scan->info.has_related_frames = given || (scan->windows > 1 && !scan_folds(scan, VOLUTE_AXIS_TIME));
    for (int i = 0; i < scan->layout.rank; i++) {
        const layout_axis *a = &scan->layout.axes[i];
        scan->info.has_related_frames |= a->role == VOLUTE_AXIS_FRAME && a->kind &&
                                         a->kind != VOLUTE_AXIS_SLICE && !scan_folds(scan, a->kind);
    }
    return VOLUTE_OK;
}

/* Axes of one kind count as one, with the fastest in memory fastest. */
static size_t index_along(const layout *l, volute_axis kind, size_t stored_frame)
{
    size_t index = 0, step = 1;
    for (const layout_axis *a = l->axes; a < l->axes + l->rank; a++) {
        if (a->role != VOLUTE_AXIS_FRAME)
            continue;
        if ((a->kind ? a->kind : VOLUTE_AXIS_FRAME) == kind) {
            index += stored_frame % a->length * step;
            step *= a->length;
        }
        stored_frame /= a->length;
    }
    return index;
}

size_t scan_length_along(const volute_scan *scan, volute_axis kind)
{
    return index_along(&scan->layout, kind, layout_length(&scan->layout, VOLUTE_AXIS_FRAME) - 1) + 1;
}

size_t scan_index_along(const volute_scan *scan, volute_axis kind, size_t frame, size_t step)
{
    return index_along(&scan->layout, kind, scan_stored_frame(scan, frame, step));
}

volute_status scan_check_frame(const volute_scan *scan, size_t frame)
{
    return frame < scan->info.frames ? VOLUTE_OK
                                     : fail(VOLUTE_ERROR_INPUT, "there is no frame %zu; the scan has %zu",
                                            frame, scan->info.frames);
}

volute_status volute_scan_position(const volute_scan *scan, size_t frame, volute_position *position)
{
    TRY(scan_check_frame(scan, frame));
    TRY(check_position_size(position));
    const layout *l = &scan->layout;
    size_t stored = scan_stored_frame(scan, frame, 0), window = scan_window(scan, frame, 0) % scan->windows;
    volute_position at = scan->origin;
    at.struct_size = position->struct_size;
    at.slice += index_along(l, VOLUTE_AXIS_SLICE, stored);
    at.echo += index_along(l, VOLUTE_AXIS_ECHO, stored);
    at.set += index_along(l, VOLUTE_AXIS_SET, stored);
    at.time += index_along(l, VOLUTE_AXIS_TIME, stored) * scan->windows + window;
    at.other += index_along(l, VOLUTE_AXIS_FRAME, stored);
    memcpy(position, &at, MIN(at.struct_size, sizeof at));
    return VOLUTE_OK;
}
