/* What an MRD header adds to a scan: its size, crop and place, and a scan for each frame. */
#include <string.h>

#include "core/images.h"
#include "core/memory.h"
#include "core/options.h"
#include "core/text.h"
#include "io/formats/mrd/file.h"
#include "io/source/source.h"

static volute_status suggest_from_header(scan_source *source, const mrd_header *header,
                                         const mrd_acquisition *head)
{
    const mrd_encoding *e = mrd_encoding_of(header, head);
    const double *size = MIN(e->encoded_size[0], e->encoded_size[1]) >= 2 ? e->encoded_size : e->recon_size;
    if (MIN(size[0], size[1]) >= 2)
        TRY(source_suggest(source, "size", "%.0fx%.0f", size[0], size[1]));
    if (e->encoded_fov_mm[0] >= 1e-3 && e->encoded_fov_mm[0] <= 1e5)
        TRY(source_suggest(source, "fov", "%.9g", e->encoded_fov_mm[0]));
    if (head->trajectory_dimensions == 0 && !source_has(source, "traj"))
        TRY(volute_options_set(source->options, "traj-units", "normalized"));
    return VOLUTE_OK;
}

/* The header's echo time is that of the centre sample, and each contrast has its own. */
static volute_status suggest_times(volute_options *options, const mrd_header *header,
                                   const mrd_acquisition *head)
{
    double dwell_us = head->sample_time_us;
    bool has_dwell = dwell_us >= 1e-3 && dwell_us <= 1e5;
    if (has_dwell && !volute_options_is_set(options, "dwell-us"))
        TRY(volute_options_set_number(options, "dwell-us", dwell_us));
    if (!header->echo_count || volute_options_is_set(options, "echo-time-ms"))
        return VOLUTE_OK;
    double lead_ms = has_dwell ? MAX(head->center_sample - head->discard_pre, 0) * dwell_us / 1e3 : 0;
    return volute_options_set_number(
        options, "echo-time-ms",
        clamp(header->echo_times_ms[MIN(head->idx.contrast, header->echo_count - 1)] - lead_ms, -1e4, 1e4));
}

/* Of images for every frame of the file, or for every slice, a frame's scan gets its own. */
static volute_status offer_for_frame(scan_source *source, size_t which, const mrd_acquisition *head,
                                     size_t number)
{
    const char *role = source->files[which].role;
    const bundle *b = source->files[which].content;
    if (b->mrd && strcmp(role, "noise") == 0) {
        size_t before = source->frame_arrays->count;
        TRY(mrd_noise_array(&b->mrd->session, head, source->frame_arrays));
        if (source->frame_arrays->count > before)
            return volute_input_add(source->input, role, &source->frame_arrays->arrays[before]);
        return fail(VOLUTE_ERROR_INPUT, "--noise %s holds no noise scan of %u channels", b->source,
                    head->active_channels);
    }
    const mrd_file *file = source->files[0].content->mrd;
    size_t planes = strcmp(role, "maps") == 0 ? head->active_channels : 1;
    volute_array view;
    if (!file || b->count != 1 || word_index("traj|weights|noise", role) >= 0 ||
        bundle_images(b, NULL, NULL, &view) != VOLUTE_OK || view.rank != (planes > 1 ? 4 : 3) ||
        view_planes(&view) != view.shape[0] * planes ||
        (view.shape[0] != file->frames && view.shape[0] != count_slices(file->heads, file->frames)))
        return bundle_offer(b, source->input, role, NULL);
    volute_array own = view_plane(&view, number % view.shape[0] * planes);
    own.shape[own.rank - 3] = planes;
    return volute_input_add(source->input, role, &own);
}

/* `number` is the frame's place in the file. With `pick`, the option "frames" is left to the scan. */
static volute_status make_scan(scan_source *source, const mrd_session *session, const mrd_readouts *readouts,
                               size_t number, bool pick)
{
    const mrd_acquisition *head = &readouts->at[0].head;
    bool from_file = source->count > 0;
    bool only_trajectory = from_file && strcmp(source->files[0].role, "traj") == 0;
    source_drop_scan(source);
    TRY(bundle_create(&source->frame_arrays, session->source, NULL));
    bundle *arrays = source->frame_arrays;
    TRY(mrd_frame_arrays(session, readouts, source_has(source, "traj"), arrays));
    if (!source_has(source, "noise"))
        TRY(mrd_noise_array(session, head, arrays));
    TRY(volute_input_create(&source->input));
    volute_position position = mrd_position(head);
    position.set += source->encoding << 16;
    TRY(volute_input_set_position(source->input, &position));
    for (size_t i = only_trajectory; i < arrays->count; i++)
        TRY(volute_input_add(source->input, arrays->arrays[i].name, &arrays->arrays[i]));
    for (size_t i = from_file; i < source->count; i++)
        TRY(offer_for_frame(source, i, head, number));
    if (arrays->arrays[0].shape[1] != readouts->count &&
        (volute_options_is_set(source->options, "arms") ||
         volute_options_is_set(source->options, "frame-arms") || source_has(source, "field-map") ||
         source_has(source, "r2star")))
        return fail(VOLUTE_ERROR_INPUT,
                    "%s: picking arms and correcting the field need readouts of one length, and these differ",
                    session->source);
    SCOPED volute_options *options = NULL;
    TRY(volute_options_create(&options, source->options));
    TRY(suggest_times(options, &session->header, head));
    if (!pick)
        TRY(volute_options_set(options, "frames", NULL));
    return volute_scan_create(&source->scan, source->input, options);
}

/* A size from the user leaves the header's field of view meaningless. */
static void apply_geometry(scan_source *source, const mrd_session *session, const mrd_acquisition *head,
                           bool user_size, bool user_fov)
{
    const mrd_encoding *e = mrd_encoding_of(&session->header, head);
    source->place.xml = session->header.xml;
    source->place.voxel_mm[2] = e->recon_fov_mm[2] > 0 ? e->recon_fov_mm[2] : e->encoded_fov_mm[2];
    bool per_pixel = word_index("normalized|radians", source->info.units) >= 0;
    for (int axis = 0; axis < 2 && !user_fov && e->encoded_fov_mm[axis] > 0; axis++) {
        double n = (double)source->info.size[axis], encoded = rint(e->encoded_size[axis]);
        source->place.voxel_mm[axis] =
            e->encoded_fov_mm[axis] / (user_size && per_pixel && encoded >= 2 ? encoded : n);
        double kept = rint(e->recon_fov_mm[axis] / source->place.voxel_mm[axis]);
        if (!user_size && kept >= 1 && kept < n)
            source->output_size[axis] = (size_t)kept;
    }
    if (source->output_size[0] != source->info.size[0] || source->output_size[1] != source->info.size[1])
        APPEND(source->summary, ", cropped to %zux%zu", source->output_size[0], source->output_size[1]);
}

static volute_status follow(scan_source *source, const first_reading *first)
{
    TRY(source_suggest(source, "size", "%zux%zu", first->size[0], first->size[1]));
    if (word_index("auto", volute_options_get(source->options, "traj-units")) < 0)
        return VOLUTE_OK;
    return volute_options_set(source->options, "traj-units", first->units);
}

static volute_status interpret_frame(scan_source *source, const mrd_session *session,
                                     const mrd_readouts *readouts, bool pick, first_reading *first)
{
    const mrd_acquisition *head = &readouts->at[0].head;
    bool user_size = volute_options_is_set(source->options, "size"),
         user_fov = volute_options_is_set(source->options, "fov");
    TRY(suggest_from_header(source, &session->header, head));
    if (first->size[0])
        TRY(follow(source, first));
    TRY(make_scan(source, session, readouts, source->picked.first, pick));
    source_describe(source);
    apply_geometry(source, session, head, user_size, user_fov);
    *first = (first_reading){{source->info.size[0], source->info.size[1]}, ""};
    APPEND(first->units, "%s", source->info.units);
    return follow(source, first);
}

volute_status source_interpret_readouts(scan_source *source, const mrd_session *session,
                                        const mrd_readouts *readouts, const volute_options *options,
                                        first_reading *first)
{
    TRY(source_restart(source, options));
    TRY(volute_options_set(source->options, "frame-arms", NULL));
    TRY(volute_options_set(source->options, "frame-step", NULL));
    return interpret_frame(source, session, readouts, false, first);
}

/* For --frame-arms, the repetitions are one continuous scan. */
static volute_status read_continuous(const mrd_file *file, mrd_readouts *readouts)
{
    for (size_t frame = 0; frame < file->frames; frame++) {
        TRY(mrd_check_continuous(file->session.source, file->heads, &file->heads[frame]));
        TRY(mrd_file_read(file, frame, readouts));
    }
    return VOLUTE_OK;
}

volute_status source_interpret_mrd(scan_source *source)
{
    const mrd_file *file = source->files[0].content->mrd;
    SCOPED_BY(mrd_readouts_free) mrd_readouts readouts = {0};
    bool continuous = volute_options_is_set(source->options, "frame-arms");
    if (!file->frames)
        return fail(VOLUTE_ERROR_INPUT, "%s has no imaging readouts, only %zu of noise and %zu others",
                    file->session.source, file->session.noise.count, file->sorted.skipped);
    option_value frames;
    source->picked = (range){0, 1, 1};
    source->loaded = 0;
    TRY(value_parse(volute_option_find("frames"), volute_options_get(source->options, "frames"), &frames));
    if (!continuous)
        TRY(value_pick_frames(&frames, file->frames, &source->picked));
    TRY(continuous ? read_continuous(file, &readouts) : mrd_file_read(file, source->picked.first, &readouts));
    TRY(interpret_frame(source, &file->session, &readouts, continuous, &(first_reading){0}));
    if (continuous && readouts.count > 1) {
        const mrd_acquisition *head = &readouts.at[0].head;
        double arms = (double)readouts.count - 1,
               step = option_number_or(source->options, OPTION_FRAME_STEP, (double)source->info.arms);
        source->place.frame_seconds =
            mrd_seconds_between(&file->session.header, head, &readouts.at[readouts.count - 1].head, arms) /
            arms * step *
            fabs((double)value_range(option(source->options, OPTION_ARMS), readouts.count).step);
    }
    if (source->picked.count > 1) {
        source->info.frames = source->picked.count;
        APPEND(source->summary, "; %zu such frames", source->info.frames);
    }
    if (file->sorted.skipped)
        APPEND(source->summary, "; %zu other readout%s skipped", file->sorted.skipped,
               plural(file->sorted.skipped));
    TRY(ALLOCATE(source->heads, source->info.frames));
    for (size_t i = 0; i < source->info.frames; i++)
        source->heads[i] = file->heads[range_at(source->picked, i % source->picked.count)];
    source->place.heads = source->heads;
    source->place.slices = count_slices(source->heads, source->info.frames);
    return VOLUTE_OK;
}

volute_status source_seek_mrd(scan_source *source, size_t index)
{
    const mrd_file *file = source->files[0].content->mrd;
    SCOPED_BY(mrd_readouts_free) mrd_readouts readouts = {0};
    source->loaded = SIZE_MAX;
    TRY(mrd_file_read(file, range_at(source->picked, index), &readouts));
    TRY(make_scan(source, &file->session, &readouts, range_at(source->picked, index), false));
    source->loaded = index;
    return VOLUTE_OK;
}
