#include "io/source/source.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "core/text.h"
#include "io/formats/read.h"
#include "io/source/binding.h"
#include "io/source/interpretation.h"
#include "io/source/mrd.h"
#include "io/source/timeline.h"

void source_add(scan_source *source, const char *role, bundle *content)
{
    source->files[source->count].role = role;
    source->files[source->count++].content = content;
}

volute_status source_open(scan_source *source, const char *role, const char *text)
{
    bundle *content = NULL;
    volute_status status = bundle_open(&content, text);
    source_add(source, role, content);
    return status;
}

/* The length of an axis, counted from the fastest in memory. */
static size_t from_fastest(const volute_array *array, int place)
{
    bool reversed = array->strides[0] < array->strides[array->rank - 1];
    return array->shape[reversed ? place : array->rank - 1 - place];
}

/* `volute simulate` writes data, traj and image side by side. Such a file tells its size and its axes. */
static volute_status recognise_simulation(scan_source *source, const bundle *b, bool has_data)
{
    const volute_array *data = bundle_find(b, "data"), *traj = bundle_find(b, "traj"),
                       *image = bundle_find(b, "image");
    if (!data || !traj || !image || data->rank < 2 || data->rank > 4 || traj->rank < 3 || traj->rank > 4 ||
        from_fastest(traj, 0) < 2 || from_fastest(traj, 0) > 3 ||
        (size_t)image->rank != from_fastest(traj, 0) + (data->rank == 4) ||
        from_fastest(traj, 1) != from_fastest(data, 0) || from_fastest(traj, 2) != from_fastest(data, 1))
        return VOLUTE_OK;
    bool matlab = traj->strides[0] < traj->strides[traj->rank - 1];
    size_t nx = from_fastest(image, matlab), ny = from_fastest(image, !matlab);
    size_t size[] = {nx, ny, from_fastest(traj, 0) == 3 ? from_fastest(image, 2) : 1};
    if (voxels_in(size) && longest_side(size) <= VOLUTE_MAX_SIZE)
        TRY(source_suggest(source, "size", "%s", size_label_of(size).text));
    static const char *const data_axes[2][3] = {{"arm,sample", "coil,arm,sample", "frame,coil,arm,sample"},
                                                {"sample,arm", "sample,arm,coil", "sample,arm,coil,frame"}};
    static const char *const traj_axes[2][2] = {{"arm,sample,component", "frame,arm,sample,component"},
                                                {"component,sample,arm", "component,sample,arm,frame"}};
    return has_data ? source_suggest(source, "axes", "%s", data_axes[matlab][data->rank - 2])
                    : source_suggest(source, "traj-axes", "%s", traj_axes[matlab][traj->rank - 3]);
}

/* FILE:NAME picked the samples, and their trajectory may lie beside them. */
static volute_status offer_rest_of_file(scan_source *source)
{
    const bundle *first = source->files[0].content;
    bundle_close(&source->rest);
    TRY(bundle_read_whole(&source->rest, first));
    return source->rest->count > first->count ? bundle_offer(source->rest, source->input, "traj", NULL)
                                              : VOLUTE_OK;
}

volute_status volute_source_read(scan_source *source, const volute_options *options)
{
    if (!source->count)
        return fail(VOLUTE_ERROR_INPUT, "there is nothing to read; give the samples or a trajectory");
    const bundle *first = source->files[0].content;
    bool has_data = strcmp(source->files[0].role, "data") == 0;
    TRY(source_restart(source, options));
    TRY(source_bind_sequence(source));
    if (first->mrd) {
        TRY(source_interpret_mrd(source));
        TRY(source_settle_region(source));
        return source_settle_timeline(source);
    }
    TRY(volute_input_create(&source->input));
    if (*source->warning)
        volute_input_remark(source->input, true, source->warning);
    if (source->encoding || source->has_time)
        TRY(volute_input_set_position(source->input,
                                      &(volute_position){.struct_size = sizeof(volute_position),
                                                         .set = source->encoding << 16,
                                                         .time = source->time}));
    for (size_t i = 0; i < source->count; i++)
        if (source_offer(source, i))
            TRY(bundle_offer(source_offer(source, i), source->input, source->files[i].role, first));
    if (has_data && first->wanted && !source_has(source, "traj"))
        TRY(offer_rest_of_file(source));
    TRY(recognise_simulation(source, source->rest ? source->rest : first, has_data));
    SCOPED volute_options *for_scan = NULL;
    TRY(source_scan_options(source, &for_scan));
    TRY(volute_scan_create(&source->scan, source->input, for_scan));
    source_describe(source);
    TRY(source_settle_region(source));
    return source_settle_timeline(source);
}

volute_status volute_source_seek(void *handle, size_t index, const volute_scan **scan, size_t *frame)
{
    scan_source *source = handle;
    if (index >= source->all_frames)
        return fail(VOLUTE_ERROR_INPUT, "there is no frame %zu; the scan has %zu", index, source->all_frames);
    for (size_t i = 0; index > 0 && i < source->count; i++)
        blob_forget(&source->files[i].content->file);
    bool scan_for_each = source_has_scan_for_each(source);
    if (scan_for_each && index != source->loaded)
        TRY(source_seek_mrd(source, index));
    *scan = source->scan;
    *frame = scan_for_each ? 0 : index;
    return VOLUTE_OK;
}

volute_status source_feed(scan_source *source, volute_series *series)
{
    return volute_series_run(series, source->all_frames, volute_source_seek, source);
}

bool source_is_solved_in_turn(const scan_source *source)
{
    return source->all_frames == 1 || options_say_temporal(source->options);
}

size_t source_planes(const scan_source *source)
{
    return strcmp(volute_options_get(source->options, "coil-images"), "true") == 0
               ? source->info.coils
               : MAX(source->info.unknowns, 1);
}

image_series source_images(const scan_source *source, picture_style style)
{
    return (image_series){.nx = source->output_size[0],
                          .ny = source->output_size[1],
                          .nz = source->output_size[2],
                          .planes = source_planes(source),
                          .frames = source->info.frames,
                          .style = style,
                          .place = source->place,
                          .is_of_unknowns = source->info.unknowns > 1};
}

void source_crop(const scan_source *source, const cfloat *images, size_t planes, cfloat *cropped)
{
    box kept;
    memcpy(kept.first, source->output_first, sizeof kept.first);
    memcpy(kept.size, source->output_size, sizeof kept.size);
    box_cut(&kept, images, source->info.size, planes, sizeof *images, cropped);
}

void source_close(scan_source *source)
{
    source_drop_scan(source);
    release(&source->heads);
    volute_options_destroy(source->options);
    bundle_destroy(source->bound);
    bundle_destroy(source->played);
    bundle_destroy(source->rest);
    while (source->count)
        bundle_destroy(source->files[--source->count].content);
    *source = (scan_source){0};
}
