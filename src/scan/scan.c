#include "scan/scan.h"

#include <string.h>

#include "core/footprint.h"
#include "core/memory.h"
#include "core/options.h"
#include "core/text.h"
#include "scan/input.h"
#include "scan/placement.h"
#include "scan/played.h"
#include "scan/position.h"
#include "scan/steps.h"
#include "scan/timing.h"
#include "scan/turns.h"
#include "scan/variables.h"

/* These many frames are in one solve of a live movie, and at most in a usual window or cine. */
enum { LIVE_FRAMES = 6, USUAL_CYCLE = 120 };

enum { USUAL_VIRTUAL_COILS = 16 };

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
    if (scan->step_axis == VOLUTE_AXIS_ECHO && !scan->basis)
        APPEND(scan->summary, "%zu echo%s x ", info->steps, info->steps == 1 ? "" : "es");
    else if (scan->step_axis)
        APPEND(scan->summary, "%zu step%s x ", info->steps, plural(info->steps));
    if (scan->partitions > 1)
        APPEND(scan->summary, "%zu partitions x ", scan->partitions);
    if (scan_arms_of_partition(scan) != all_arms)
        APPEND(scan->summary, "%zu of ", scan_arms_of_partition(scan));
    APPEND(scan->summary, "%zu arm%s x ", all_arms, plural(all_arms));
    if (info->readout != layout_length(l, VOLUTE_AXIS_SAMPLE))
        APPEND(scan->summary, "%zu of ", info->readout);
    APPEND(scan->summary, "%zu samples, ", layout_length(l, VOLUTE_AXIS_SAMPLE));
    if (layout_length(l, VOLUTE_AXIS_AVERAGE) > 1)
        APPEND(scan->summary, "%zu averages, ", layout_length(l, VOLUTE_AXIS_AVERAGE));
    APPEND(scan->summary, "%zu frame%s; trajectory ", info->frames, plural(info->frames));
    if (traj && *traj)
        APPEND(scan->summary, "'%.60s' ", traj);
    APPEND(scan->summary, "in %s%s%s%s; size %s", units_phrase(scan->conversion.units),
           l->traj.is_turned ? ", turned for each arm" : "", l->traj.weights ? ", with density weights" : "",
           info->shared_trajectory ? "" : ", one for each frame", size_label_of(info->size).text);
    APPEND(scan->summary, "%s%s", info->has_maps ? "; maps" : "", info->has_noise ? "; noise scan" : "");
    summarise_unknowns(scan);
    if (info->has_response)
        APPEND(scan->summary, "; gradient response%s", response_has_b0(&scan->response) ? " with B0" : "");
    if (info->has_field_map || info->has_r2star)
        APPEND(scan->summary, "; %s, with samples %.4g us apart from %.4g ms on",
               !info->has_r2star     ? "field map"
               : info->has_field_map ? "field map and R2*"
                                     : "R2*",
               1e6 * info->dwell_seconds, 1e3 * info->first_sample_seconds);
}

static volute_status pick_arms(volute_scan *scan, const volute_options *options)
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
    scan->partitions = layout_length(&scan->layout, VOLUTE_AXIS_PARTITION);
    scan->info.arms *= scan->partitions;
    return VOLUTE_OK;
}

static volute_status pick_samples(volute_scan *scan, const volute_options *options)
{
    const option_value *kept = option(options, OPTION_SAMPLES);
    size_t stored = layout_length(&scan->layout, VOLUTE_AXIS_SAMPLE);
    if (kept->present && kept->slice.step < 0)
        return fail(VOLUTE_ERROR_OPTION, "--samples %s runs backward; samples keep their order in time",
                    kept->text);
    scan->samples = value_range(kept, stored);
    scan->info.readout = scan->samples.count;
    return scan->samples.count ? VOLUTE_OK
                               : fail(VOLUTE_ERROR_INPUT, "--samples %s keeps none of an arm's %zu sample%s",
                                      kept->text, stored, plural(stored));
}

/* Returns true if that component of k lies on the grid of that many planes. A few points tell well enough. */
static bool lies_on_grid(const volute_scan *scan, int axis, size_t planes)
{
    const conversion *c = &scan->conversion;
    const volute_array *points = &scan->layout.traj.values;
    size_t count = array_count(points);
    for (size_t i = 0; c->components[axis] && i < 100; i++) {
        double cells =
            array_number(points, (const char *)c->components[axis] +
                                     array_offset(points, (size_t)(golden_share(i) * (double)count))) *
            c->factor[axis] * (double)planes;
        if (fabs(cells - rint(cells)) > 1e-4)
            return false;
    }
    return true;
}

/* Each of these gives an image that fits the samples, and is seldom what was meant. */
static void warn_of_odd_reading(volute_scan *scan, const volute_options *options)
{
    const volute_scan_info *info = &scan->info;
    if (info->coils && !scan->layout.data.values.imag)
        scan_findings_add(&scan->findings, "reading", true,
                          "the samples are real, and a scanner's are complex; an image needs their phase");
    if (scan->conversion.components[2] && info->size[2] < info->size[0] &&
        lies_on_grid(scan, 0, info->size[2]) && !lies_on_grid(scan, 2, info->size[2]))
        scan_findings_add(&scan->findings, "reading", true,
                          "kx has the steps of the volume's %zu planes, and kz has not; check --traj-order",
                          info->size[2]);
    if (!scan->conversion.components[2] || option(options, OPTION_SIZE)->count != 1 || info->has_maps)
        return;
    size_t planes = 2;
    while (planes < info->size[2] && !lies_on_grid(scan, 2, planes))
        planes++;
    if (planes < info->size[2])
        scan_findings_add(
            &scan->findings, "reading", true,
            "--size %zu means a cube, but kz has the steps of %zu planes, so the object repeats along z; "
            "give --size %zux%zux%zu",
            info->size[2], planes, info->size[0], info->size[1], planes);
}

/* Each further unknown has the solver's vectors and its coil images. Each further pair of unknowns has a
 * kernel on the doubled grid, and with a field one for each segment. */
static size_t bytes_of_unknowns(const volute_scan_info *info, bool has_field)
{
    double k = (double)info->unknowns, kernel = (info->size[2] > 1 ? 8 : 4) * (has_field ? 16 : 2),
           image = 20 + (info->size[2] > 1 ? 0 : 4 * (double)info->coils),
           voxels = (double)((info->size[0] + 32) * (info->size[1] + 8) * info->size[2]);
    return (size_t)fmin(sizeof(cfloat) * (voxels * ((k - 1) * image + (k * k - 1) * kernel) +
                                          (k - 1) * (double)(info->arms * info->readout)),
                        1e18);
}

static size_t estimate_bytes(const volute_scan *scan, const volute_input *input,
                             const volute_options *options)
{
    const volute_scan_info *info = &scan->info;
    bool has_field = info->has_field_map || info->has_r2star || options_add_field(options) ||
                     option(options, OPTION_WATER_FAT)->choice;
    size_t count = info->arms * info->readout;
    /* An input with a position is one frame of a movie whose length is not known here. */
    size_t together = !options_say_temporal(options) ? 1
                      : option(options, OPTION_LIVE)->choice
                          ? LIVE_FRAMES
                          : MIN(options_temporal_window(options, voxels_in(info->size)),
                                input_position(input) ? USUAL_CYCLE : info->frames);
    if (info->size[2] > 1) {
        /* What compression will keep is not known yet. */
        double kept = option_number_or(options, OPTION_COMPRESS,
                                       info->has_maps || option(options, OPTION_COMPRESS)->choice
                                           ? VOLUTE_MAX_COILS
                                           : USUAL_VIRTUAL_COILS);
        return bytes_of_unknowns(info, has_field) +
               volume_bytes(&(volume_job){info->size, MIN(info->coils, (size_t)kept), info->coils, count,
                                          together, lies_on_grid(scan, 2, info->size[2]), info->has_maps,
                                          has_field},
                            options);
    }
    size_t pixels = (info->size[0] + 32) * (info->size[1] + 8), samples = 4 * (info->coils + 2) * count;
    size_t alone = (30 + 12 * info->coils + (has_field ? 90 + 2 * info->coils : 0)) * pixels + samples;
    size_t per_frame = (size_t)(has_field ? 70 : 20) * pixels *
                           (option(options, OPTION_COIL_IMAGES)->choice ? info->coils : 1) +
                       samples;
    return bytes_of_unknowns(info, has_field) +
           sizeof(cfloat) * (alone + (together > 1 ? together * per_frame : 0));
}

static volute_status interpret(volute_scan *scan, const volute_input *input, const volute_options *options)
{
    const layout *l = &scan->layout;
    volute_scan_info *info = &scan->info;
    const scan_findings *remarks = input_remarks(input);
    if (remarks->count)
        scan_findings_add(&scan->findings, remarks->at->kind, remarks->at->is_warning, "%s",
                          remarks->at->message);
    TRY(choose_variables(input, options, &scan->layout));
    TRY(pick_arms(scan, options));
    TRY(settle_steps(scan, input, options));
    TRY(settle_position(scan, input, options));
    info->coils = l->data.values.real ? layout_length(l, VOLUTE_AXIS_COIL) : 0;
    TRY(pick_samples(scan, options));
    info->shared_trajectory = scan->windows == 1 || scan->step_axis == VOLUTE_AXIS_TIME;
    info->summary = scan->summary;
    for (int i = 0; i < l->rank; i++)
        if (l->axes[i].role == VOLUTE_AXIS_FRAME && !scan_folds(scan, l->axes[i].kind) &&
            (l->axes[i].traj_stride || (l->traj.is_turned && l->axes[i].kind == VOLUTE_AXIS_TIME)))
            info->shared_trajectory = false;
    TRY(check_limits(scan));
    TRY(settle_turns(scan, input, options));
    size_t least_depth = 1;
    TRY(settle_planes(scan, input, &least_depth));
    TRY(settle_units(l, options, least_depth, &scan->conversion, &scan->findings));
    TRY(settle_weights(scan, input, options));
    memcpy(info->size, scan->conversion.size, sizeof info->size);
    memcpy(info->voxel_mm, scan->conversion.voxel_mm, sizeof info->voxel_mm);
    memcpy(info->stored_reach, scan->conversion.reach, sizeof info->stored_reach);
    info->units = units_name(scan->conversion.units);
    info->k_max = scan->conversion.k_max;
    TRY(settle_timing(scan, input, options));
    TRY(settle_placements(scan, input, options));
    TRY(settle_extras(scan, input, options));
    TRY(settle_response(scan, input, options));
    TRY(scan_play_shared_trajectory(scan));
    TRY(settle_unknowns(scan, options));
    warn_of_odd_reading(scan, options);
    info->plan_bytes = estimate_bytes(scan, input, options);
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
    if (!scan)
        return;
    free(scan->noise);
    free(scan->basis);
    free(scan->angles);
    free(scan->planes);
    free(scan->placements);
    played_free(scan);
    free(scan);
}

const volute_scan_info *volute_scan_describe(const volute_scan *scan)
{
    return &scan->info;
}

const volute_finding *volute_scan_finding(const volute_scan *scan, size_t index)
{
    return index < scan->findings.count ? &scan->findings.at[index] : NULL;
}
