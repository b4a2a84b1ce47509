#include "scan/scan.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "core/text.h"
#include "scan/input.h"
#include "scan/variables.h"

/* These many frames are in one solve of a live movie, and at most in a usual window or cine. */
enum { LIVE_FRAMES = 6, USUAL_CYCLE = 120 };

static volute_status check_limits(const volute_scan *scan)
{
    const volute_scan_info *info = &scan->info;
    const layout *l = &scan->layout;
    label name = array_label(info->coils ? &l->data.values : &l->traj.values);
    if (info->coils > VOLUTE_MAX_COILS)
        return fail(VOLUTE_ERROR_LIMIT,
                    "%s has %zu coils and the limit is %d; if that axis is frames, say so with --axes",
                    name.text, info->coils, VOLUTE_MAX_COILS);
    if (info->frames > VOLUTE_MAX_FRAMES)
        return fail(VOLUTE_ERROR_LIMIT, "%s has %zu frames; the limit is %d", name.text, info->frames,
                    VOLUTE_MAX_FRAMES);
    if (info->arms * info->readout > VOLUTE_MAX_SAMPLES)
        return fail(VOLUTE_ERROR_LIMIT, "%s has %zu samples for each coil and frame; the limit is %d",
                    name.text, info->arms * info->readout, VOLUTE_MAX_SAMPLES);
    return VOLUTE_OK;
}

static void summarise(volute_scan *scan)
{
    const volute_scan_info *info = &scan->info;
    const layout *l = &scan->layout;
    const char *data = l->data.values.name, *traj = l->traj.values.name;
    size_t all_arms = layout_length(l, VOLUTE_AXIS_ARM);
    if (info->coils && data && *data)
        APPEND(scan->summary, "samples '%.60s': ", data);
    if (info->coils)
        APPEND(scan->summary, "%zu coil%s%s, ", info->coils, plural(info->coils),
               l->data.values.imag ? "" : " of real values");
    if (info->arms != all_arms)
        APPEND(scan->summary, "%zu of ", info->arms);
    APPEND(scan->summary, "%zu arm%s x %zu samples, %zu frame%s; trajectory ", all_arms, plural(all_arms),
           info->readout, info->frames, plural(info->frames));
    if (traj && *traj)
        APPEND(scan->summary, "'%.60s' ", traj);
    APPEND(scan->summary, "in %s%s%s; size %zux%zu", units_phrase(scan->conversion.units),
           l->traj.weights ? ", with density weights" : "",
           info->shared_trajectory ? "" : ", one for each frame", info->size[0], info->size[1]);
    APPEND(scan->summary, "%s%s", info->has_maps ? "; maps" : "", info->has_noise ? "; noise scan" : "");
    if (info->has_field_map || info->has_r2star)
        APPEND(scan->summary, "; %s, with samples %.4g us apart from %.4g ms on",
               !info->has_r2star     ? "field map"
               : info->has_field_map ? "field map and R2*"
                                     : "R2*",
               1e6 * info->dwell_seconds, 1e3 * info->first_sample_seconds);
}

static volute_status pick_arms_and_frames(volute_scan *scan, const volute_options *options)
{
    size_t arms = layout_length(&scan->layout, VOLUTE_AXIS_ARM);
    scan->arms = value_range(option(options, OPTION_ARMS), arms);
    if (scan->arms.count == 0)
        return fail(VOLUTE_ERROR_INPUT, "--arms %s keeps none of the scan's %zu arm%s",
                    option(options, OPTION_ARMS)->text, arms, plural(arms));
    if (option(options, OPTION_FRAME_STEP)->set && !option(options, OPTION_FRAME_ARMS)->set)
        return fail(VOLUTE_ERROR_OPTION, "--frame-step needs --frame-arms");
    scan->info.arms = (size_t)option_number_or(options, OPTION_FRAME_ARMS, (double)scan->arms.count);
    if (scan->info.arms > scan->arms.count)
        return fail(VOLUTE_ERROR_INPUT, "--frame-arms is %zu, and the scan has %zu arm%s", scan->info.arms,
                    scan->arms.count, plural(scan->arms.count));
    scan->window_step = (size_t)option_number_or(options, OPTION_FRAME_STEP, (double)scan->info.arms);
    scan->windows = (scan->arms.count - scan->info.arms) / scan->window_step + 1;
    TRY(value_pick_frames(option(options, OPTION_FRAMES),
                          layout_length(&scan->layout, VOLUTE_AXIS_FRAME) * scan->windows, &scan->frames));
    scan->info.frames = scan->frames.count;
    return VOLUTE_OK;
}

static volute_status interpret(volute_scan *scan, const volute_input *input, const volute_options *options)
{
    const layout *l = &scan->layout;
    volute_scan_info *info = &scan->info;
    TRY(choose_variables(input, options, &scan->layout));
    TRY(pick_arms_and_frames(scan, options));
    TRY(settle_position(scan, input, options));
    info->coils = l->data.values.real ? layout_length(l, VOLUTE_AXIS_COIL) : 0;
    info->readout = layout_length(l, VOLUTE_AXIS_SAMPLE);
    info->shared_trajectory = scan->windows == 1;
    info->summary = scan->summary;
    for (int i = 0; i < l->rank; i++)
        if (l->axes[i].role == VOLUTE_AXIS_FRAME && l->axes[i].traj_stride)
            info->shared_trajectory = false;
    TRY(check_limits(scan));
    TRY(settle_units(l, options, &scan->conversion));
    TRY(settle_weights(scan, input));
    info->size[0] = scan->conversion.size[0];
    info->size[1] = scan->conversion.size[1];
    info->size[2] = 1;
    info->units = units_name(scan->conversion.units);
    info->k_max = scan->conversion.k_max;
    TRY(settle_extras(scan, input, options));
    size_t pixels = (info->size[0] + 32) * (info->size[1] + 8);
    info->plan_bytes =
        sizeof(cfloat) *
        ((30 + 12 * info->coils + (info->has_field_map || info->has_r2star ? 90 + 2 * info->coils : 0)) *
             pixels +
         4 * (info->coils + 2) * info->arms * info->readout);
    /* An input with a position is one frame of a movie whose length is not known here. */
    size_t together = option(options, OPTION_LIVE)->choice
                          ? LIVE_FRAMES
                          : MIN(options_temporal_window(options, info->size[0] * info->size[1]),
                                input_position(input) ? USUAL_CYCLE : info->frames);
    size_t per_frame = (size_t)(info->has_field_map || info->has_r2star ? 70 : 20) * pixels *
                           (option(options, OPTION_COIL_IMAGES)->choice ? info->coils : 1) +
                       4 * (info->coils + 2) * info->arms * info->readout;
    info->plan_bytes +=
        options_say_temporal(options) && together > 1 ? together * per_frame * sizeof(cfloat) : 0;
    summarise(scan);
    return VOLUTE_OK;
}

volute_status volute_scan_create(volute_scan **scan, const volute_input *input, const volute_options *options)
{
    TRY(ALLOCATE(*scan, 1));
    volute_status status = interpret(*scan, input, options);
    if (status != VOLUTE_OK) {
        volute_scan_destroy(*scan);
        *scan = NULL;
    }
    return status;
}

void volute_scan_destroy(volute_scan *scan)
{
    if (scan)
        free(scan->noise);
    free(scan);
}

const volute_scan_info *volute_scan_describe(const volute_scan *scan)
{
    return &scan->info;
}
