#include "io/source/mrd.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "core/text.h"
#include "core/units.h"
#include "io/formats/mrd/file.h"
#include "io/source/frame_maps.h"
#include "io/source/interpretation.h"
#include "io/source/mrd_space.h"
#include "io/source/mrd_steps.h"

static bool has_dwell(const mrd_acquisition *head)
{
    return head->sample_time_us >= 1e-3 && head->sample_time_us <= 1e5;
}

/* The header's echo time is that of the centre sample, and each contrast has its own. */
static double first_sample_ms(const mrd_header *header, const mrd_acquisition *head)
{
    double lead_ms =
        has_dwell(head) ? MAX(head->center_sample - head->discard_pre, 0) * (double)head->sample_time_us / 1e3
                        : 0;
    return clamp(header->echo_times_ms[MIN(head->idx.contrast, header->echo_count - 1)] - lead_ms, -1e4, 1e4);
}

/* Contrasts that are steps get a list, which the contrast indexes. */
static volute_status suggest_times(volute_options *options, const mrd_header *header,
                                   const mrd_readouts *readouts, step_counter counter)
{
    enum { MOST_LISTED = 32 };
    const mrd_acquisition *head = &readouts->at[0].head;
    size_t last = readouts->at[readouts->count - 1].head.idx.contrast;
    if (has_dwell(head) && !volute_options_is_set(options, "dwell-us"))
        TRY(volute_options_set_number(options, "dwell-us", head->sample_time_us));
    if (!header->echo_count || volute_options_is_set(options, "echo-time-ms"))
        return VOLUTE_OK;
    if (counter != STEP_CONTRAST || last >= MIN(header->echo_count, MOST_LISTED))
        return volute_options_set_number(options, "echo-time-ms", first_sample_ms(header, head));
    char list[16 * MOST_LISTED] = "";
    const mrd_readout *r = readouts->at;
    for (size_t echo = 0; echo <= last; echo++) {
        while (r->head.idx.contrast < echo)
            r++;
        APPEND(list, "%s%.7g", echo ? "," : "", first_sample_ms(header, &r->head));
    }
    return volute_options_set(options, "echo-time-ms", list);
}

/* Field maps and R2* wait until the image's geometry is known, since they are placed by it. */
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
    if (word_index("maps|field-map|r2star", role) < 0)
        return bundle_offer(b, source->input, role, NULL);
    return source->view_size[0] || strcmp(role, "maps") == 0
               ? offer_maps_for_frame(source, which, head, number)
               : VOLUTE_OK;
}

/* One frame on its way to a scan. */
typedef struct {
    const mrd_session *session;
    const mrd_readouts *readouts;
    size_t number;   /* its place in the file */
    bool picks;      /* the option "frames" is left to the scan */
    bool is_a_probe; /* the scan only has to tell how far the trajectory reaches */
    step_counter counter;
} frame_order;

static volute_status gather_input(scan_source *source, const frame_order *order, trajectory_origin origin,
                                  frame_notes *notes)
{
    const mrd_acquisition *head = &order->readouts->at[0].head;
    bool from_file = source->count > 0,
         only_trajectory = from_file && strcmp(source->files[0].role, "traj") == 0;
    source_drop_scan(source);
    TRY(bundle_create(&source->frame_arrays, order->session->source, NULL));
    bundle *arrays = source->frame_arrays;
    /* Beside a trajectory in the plane, only the partitions come from counters and have Siemens' sign. */
    bool negates_kz = order->session->header.vendor == VENDOR_SIEMENS &&
                      !volute_options_is_set(source->options, "fourier-sign");
    TRY(mrd_steps_arrays(order->session, order->readouts, order->counter, origin, negates_kz, arrays, notes));
    if (!source_has(source, "noise"))
        TRY(mrd_noise_array(order->session, head, arrays));
    TRY(volute_input_create(&source->input));
    volute_position position = mrd_position(head);
    position.set += source->encoding << 16;
    TRY(volute_input_set_position(source->input, &position));
    volute_placement in_magnet = placement_in_magnet(&order->session->header, &head->place);
    TRY(volute_input_set_placement(source->input, 0, &in_magnet));
    for (size_t i = only_trajectory; i < arrays->count; i++)
        if (!source_has(source, arrays->arrays[i].name) ||
            (order->session->is_per_metre && strcmp(arrays->arrays[i].name, "traj") == 0))
            TRY(volute_input_add(source->input, arrays->arrays[i].name, &arrays->arrays[i]));
    for (size_t i = from_file; i < source->count; i++)
        if (!source->files[i].content->sequence && source_offer(source, i) &&
            (!order->is_a_probe || word_index("traj|arm-angles|kz-planes", source->files[i].role) >= 0))
            TRY(offer_for_frame(source, i, head, order->number));
    return VOLUTE_OK;
}

static volute_status create_scan(scan_source *source, const frame_order *order, trajectory_origin origin)
{
    static const char *const probing[][2] = {{"size", NULL}, {"traj-units", "1/m"}, {"fov", "0.001"}};
    const mrd_acquisition *head = &order->readouts->at[0].head;
    bool has_field = source_corrects_field(source);
    frame_notes notes;
    TRY(gather_input(source, order, origin, &notes));
    if (notes.is_ragged && (volute_options_is_set(source->options, "arms") ||
                            volute_options_is_set(source->options, "frame-arms") || has_field))
        return fail(VOLUTE_ERROR_INPUT,
                    "%s: picking arms and correcting the field need readouts of one length, and these differ",
                    order->session->source);
    if ((notes.is_ragged || notes.is_reversed) && source_has(source, "girf") && !source->played &&
        !source->is_nominal && !order->is_a_probe)
        return fail(VOLUTE_ERROR_INPUT, "%s: --girf needs readouts %s", order->session->source,
                    notes.is_ragged
                        ? "of one length, and these differ"
                        : "in the order of time; store each reversed readout's own trajectory in the file");
    if (notes.is_reversed && has_field)
        volute_input_remark(source->input, true,
                            "this echo was read in reverse, and the field is corrected as if it had not "
                            "been; store each readout's own trajectory in the file");
    if (source->count && *source->files[0].content->warning)
        volute_input_remark(source->input, true, source->files[0].content->warning);
    if (*source->warning)
        volute_input_remark(source->input, true, source->warning);
    SCOPED volute_options *options = NULL;
    TRY(source_scan_options(source, &options));
    TRY(suggest_times(options, &order->session->header, order->readouts, order->counter));
    if (!order->picks)
        TRY(volute_options_set(options, "frames", NULL));
    if (!volute_options_is_set(options, "first-arm"))
        TRY(volute_options_set_number(
            options, "first-arm",
            (double)head->idx.repetition *
                (double)source->frame_arrays->arrays->shape[order->counter ? 2 : 1]));
    for (size_t i = 0; order->is_a_probe && i < COUNT_OF(probing); i++)
        TRY(volute_options_set(options, probing[i][0], probing[i][1]));
    return volute_scan_create(&source->scan, source->input, options);
}

static bool has_own_trajectory(const scan_source *source, const mrd_session *session)
{
    return source_has(source, "traj") && !session->is_per_metre;
}

static volute_status make_scan(scan_source *source, const frame_order *order)
{
    if (!has_own_trajectory(source, order->session))
        return create_scan(source, order, TRAJECTORY_STORED);
    return create_scan(source, order, TRAJECTORY_FOR_COUNTERS) == VOLUTE_OK
               ? VOLUTE_OK
               : create_scan(source, order, TRAJECTORY_FOR_READOUTS);
}

/* The user's field of view is that of the final image, so the grid's is as much larger as the header's is. */
static volute_status settle_fov(scan_source *source, mrd_space *space, bool user_size)
{
    option_value given = *option(source->options, OPTION_FOV);
    double factor =
        given.number / (space->kept_mm[0] > 0 ? fmin(space->kept_mm[0], space->fov_mm[0]) : space->fov_mm[0]);
    if (given.present && (user_size || !isfinite(factor))) {
        *space = (mrd_space){0};
        return VOLUTE_OK;
    }
    for (int axis = 0; given.present && axis < 3; axis++) {
        double final =
            space->kept_mm[axis] > 0 ? fmin(space->kept_mm[axis], space->fov_mm[axis]) : space->fov_mm[axis];
        double own = axis < given.count && final > 0 ? given.pair[axis] / final : axis < 2 ? factor : 1;
        space->fov_mm[axis] *= own;
        space->kept_mm[axis] *= own;
    }
    TRY(volute_options_set(source->options, "fov", NULL));
    const double *fov = space->fov_mm;
    int known = !(fov[0] > 0)                                                                           ? 0
                : user_size && option(source->options, OPTION_SIZE)->size[2] == 1 && space->size[2] < 2 ? 1
                : !(fov[1] > 0)                                                                         ? 1
                : space->size[2] > 1 && fov[2] > 0                                                      ? 3
                                                                                                        : 2;
    return known ? source_suggest(source, "fov",
                                  known == 3   ? "%.9g,%.9g,%.9g"
                                  : known == 2 ? "%.9g,%.9g"
                                               : "%.9g",
                                  fov[0], fov[1], fov[2])
                 : VOLUTE_OK;
}

static volute_status suggest_from_header(scan_source *source, frame_order probe, bool user_size,
                                         mrd_space *space)
{
    const mrd_acquisition *head = &probe.readouts->at[0].head;
    bool is_counted = head->trajectory_dimensions == 0 && !has_own_trajectory(source, probe.session);
    if (probe.session->is_per_metre || is_counted)
        TRY(volute_options_set(source->options, "traj-units", is_counted ? "normalized" : "1/m"));
    /* Siemens counts its lines and samples so that the signal's exponent has a +. */
    if (is_counted && probe.session->header.vendor == VENDOR_SIEMENS)
        TRY(source_suggest(source, "fourier-sign", "+"));
    probe.is_a_probe = true;
    TRY(make_scan(source, &probe));
    const volute_scan_info *seen = volute_scan_describe(source->scan);
    *space = mrd_space_of(mrd_encoding_of(&probe.session->header, head), seen->stored_reach,
                          option(source->options, OPTION_TRAJ_UNITS)->choice, seen->size[2]);
    /* A size that fits in the usual units keeps them. */
    const size_t *size = option(source->options, OPTION_SIZE)->size;
    double largest = fmax(seen->stored_reach[0], seen->stored_reach[1]);
    if (space->units &&
        !(user_size && !*space->warning && !option(source->options, OPTION_TRAJ_UNITS)->choice &&
          units_by_size(largest) == UNITS_MATRIX &&
          fabs(2 * largest / (double)MAX(size[0], size[1]) - 0.9) < 0.11)) {
        TRY(volute_options_set(source->options, "traj-units", units_name(space->units)));
        APPEND(source->warning, "%s", space->warning);
    }
    if (space->size[0] > 0)
        TRY(source_suggest(source, "size", space->size[2] > 1 ? "%.0fx%.0fx%.0f" : "%.0fx%.0f",
                           space->size[0], space->size[1], space->size[2]));
    return settle_fov(source, space, user_size);
}

/* Under a size from the user, a trajectory in pixels keeps the header's pixels, and nothing is cropped. */
static void apply_geometry(scan_source *source, const mrd_encoding *e, const mrd_space *space, bool user_size)
{
    bool per_pixel = word_index("normalized|radians", source->info.units) >= 0;
    double *voxel = source->place.voxel_mm;
    if (source->info.size[2] == 1 && !(voxel[2] > 0))
        voxel[2] = e->recon_fov_mm[2] > 0 ? e->recon_fov_mm[2] : e->encoded_fov_mm[2];
    for (size_t axis = 0; axis < axes_for(source->info.size); axis++) {
        double n = (double)source->info.size[axis];
        if (!(space->fov_mm[axis] > 0))
            continue;
        voxel[axis] =
            space->fov_mm[axis] / (user_size && per_pixel && space->size[axis] >= 2 ? space->size[axis] : n);
        double kept = rint(space->kept_mm[axis] / voxel[axis]);
        if (!user_size && kept >= (axis < 2 ? 1 : 2) && kept < n)
            source->output_size[axis] = (size_t)kept;
    }
    if (!same_size(source->output_size, source->info.size))
        APPEND(source->summary, ", cropped to %s", size_label_of(source->output_size).text);
}

static volute_status follow(scan_source *source, const first_reading *first)
{
    TRY(source_suggest(source, "size", "%s", size_label_of(first->size).text));
    if (word_index("auto", volute_options_get(source->options, "traj-units")) < 0)
        return VOLUTE_OK;
    return volute_options_set(source->options, "traj-units", first->units);
}

static volute_status interpret_frame(scan_source *source, const mrd_session *session,
                                     const mrd_readouts *readouts, bool picks, step_counter counter,
                                     first_reading *first)
{
    frame_order order = {session, readouts, source->picked.first, picks, false, counter};
    bool user_size = volute_options_is_set(source->options, "size");
    mrd_space space;
    if (first->size[0])
        TRY(follow(source, first));
    TRY(suggest_from_header(source, order, user_size, &space));
    /* The second pass has the maps that wait for the geometry. */
    int passes = source_has(source, "field-map") || source_has(source, "r2star") ? 2 : 1;
    for (int pass = 0; pass < passes; pass++) {
        TRY(make_scan(source, &order));
        source_describe(source);
        apply_geometry(source, mrd_encoding_of(&session->header, &readouts->at[0].head), &space, user_size);
        memcpy(source->view_size, source->output_size, sizeof source->view_size);
    }
    source->place.xml = session->header.xml;
    source->place.header = &session->header;
    memcpy(first->size, source->info.size, sizeof first->size);
    snprintf(first->units, sizeof first->units, "%s", source->info.units);
    return follow(source, first);
}

volute_status source_interpret_readouts(scan_source *source, const mrd_session *session,
                                        const mrd_readouts *readouts, const volute_options *options,
                                        first_reading *first)
{
    TRY(source_restart(source, options));
    TRY(volute_options_set(source->options, "frame-arms", NULL));
    TRY(volute_options_set(source->options, "frame-step", NULL));
    TRY(interpret_frame(source, session, readouts, false, STEP_NONE, first));
    return source_settle_region(source);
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
    const mrd_file *file = source_readouts(source);
    SCOPED_BY(mrd_readouts_free) mrd_readouts readouts = {0};
    bool continuous = volute_options_is_set(source->options, "frame-arms");
    if (!file->frames)
        return fail(VOLUTE_ERROR_INPUT, "%s has no imaging readouts, only %zu of noise and %zu others",
                    file->session.source, file->session.noise.count, file->sorted.skipped);
    size_t echoes = 0;
    for (size_t i = 0; i < file->frames; i++)
        echoes = MAX(echoes, file->heads[i].idx.contrast + 1U);
    TRY(value_check_echoes(option(source->options, OPTION_ECHO_TIME), echoes, false));
    option_value frames;
    source->picked = (range){0, 1, 1};
    source->loaded = 0;
    TRY(value_parse(volute_option_find("frames"), volute_options_get(source->options, "frames"), &frames));
    SCOPED_BY(mrd_steps_free) mrd_steps steps = {0};
    TRY(mrd_steps_find(source, &steps));
    bool scan_picks = continuous || (steps.scans == 1 && source_has_unknowns(source));
    if (!scan_picks)
        TRY(value_pick_frames(&frames, steps.scans, &source->picked));
    TRY(continuous ? read_continuous(file, &readouts)
                   : mrd_steps_read(&steps, source->picked.first, &readouts));
    TRY(interpret_frame(source, &file->session, &readouts, scan_picks, steps.counter, &(first_reading){0}));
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
        source->heads[i] = *mrd_steps_head(&steps, range_at(source->picked, i % source->picked.count));
    source->place.heads = source->heads;
    source->place.slices = count_slices(source->heads, source->info.frames);
    return VOLUTE_OK;
}

volute_status source_seek_mrd(scan_source *source, size_t index)
{
    const mrd_file *file = source_readouts(source);
    SCOPED_BY(mrd_readouts_free) mrd_readouts readouts = {0};
    source->loaded = SIZE_MAX;
    SCOPED_BY(mrd_steps_free) mrd_steps steps = {0};
    TRY(mrd_steps_find(source, &steps));
    TRY(mrd_steps_read(&steps, range_at(source->picked, index), &readouts));
    TRY(make_scan(source, &(frame_order){&file->session, &readouts, range_at(source->picked, index), false,
                                         false, steps.counter}));
    source->loaded = index;
    return VOLUTE_OK;
}
