#include "io/job/products.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "io/output/field.h"
#include "io/output/residual.h"
#include "io/output/trajectory.h"

const volute_option_info product_options[] = {
    OUTPUT_ROW(
        "where the image goes: .png .gif .npy .npz .cfl .mat .nii .nii.gz .mrd .h5 .dcm; may be repeated"),
    FILE_ROW("save-maps", "write the coil sensitivities"),
    FILE_ROW("save-field", "write the off-resonance that was corrected, in Hz"),
    FILE_ROW("save-traj", "write the trajectory as it was corrected, in cycles per pixel"),
    FILE_ROW("save-residual", "write what the image leaves unexplained, with a row for each arm"),
    FILE_ROW("save-parameters",
             "match each pixel to the dictionary, and write a map of each value and the density"),
    FILE_ROW("save-frames", "write the frames in time that the coefficient images stand for"),
    FILE_ROW("save-fat-fraction", "write |fat| / (|water| + |fat|)"),
    FILE_ROW("report", "settings, times and the criterion, as JSON"),
    END_ROW,
};

static volute_status begin_quantities(products *p, const scan_source *source, const image_series *images,
                                      volute_progress_fn *progress, void *user)
{
    for (quantity_kind kind = 0; kind < QUANTITY_KINDS; kind++) {
        quantity_writer *writer = &p->quantities[kind];
        if (!p->quantity_files[kind])
            continue;
        *writer = (quantity_writer){.kind = kind, .progress = progress, .user = user};
        TRY(quantity_prepare(writer, source->scan, source->options, images));
        TRY(output_begin(p->quantity_files[kind], &writer->series));
    }
    return VOLUTE_OK;
}

volute_status products_begin(products *p, const scan_source *source, volute_progress_fn *progress, void *user)
{
    const volute_scan_info *info = &source->info;
    if (p->maps || p->field)
        TRY(ALLOCATE(p->buffer, (p->maps ? info->coils : 1) * voxels_in(info->size)));
    image_series series = source_images(source, p->outputs.style);
    for (size_t i = 0; i < p->outputs.request.output_count; i++)
        TRY(output_begin(&p->outputs.files[i], &series));
    TRY(begin_quantities(p, source, &series, progress, user));
    if (p->residual)
        TRY(residual_begin(p->residual, info, p->outputs.style));
    if (p->traj)
        TRY(trajectory_begin(p->traj, info));
    /* Maps are not cropped, so that they can be given back as --maps and --field-map. */
    series.nx = info->size[0];
    series.ny = info->size[1];
    series.nz = info->size[2];
    series.planes = info->coils;
    series.is_of_unknowns = false;
    memcpy(series.place.shift, option(source->options, OPTION_SHIFT)->pair, sizeof series.place.shift);
    if (p->maps)
        TRY(output_begin(p->maps, &series));
    if (!p->field)
        return VOLUTE_OK;
    TRY(field_check_units(info, source->options));
    series.style.has_window = false; /* --window is in the image's units */
    series = field_series(series);
    return output_begin(p->field, &series);
}

volute_status products_frame(products *p, const scan_source *source, const volute_frame *frame)
{
    const output *end = p->outputs.files + p->outputs.count;
    for (int kind = 0; kind < QUANTITY_KINDS; kind++) {
        if (p->quantity_files[kind]) {
            TRY(quantity_frame(&p->quantities[kind], p->quantity_files[kind], frame->image));
            end--;
        }
    }
    for (output *out = p->outputs.files; out < end; out++) {
        if (out == p->maps)
            TRY(volute_plan_maps(frame->plan, p->buffer));
        if (out == p->field)
            TRY(field_of_plan(frame->plan, voxels_in(source->info.size), p->buffer));
        TRY(out == p->residual ? residual_frame(out, &source->info, frame->plan)
            : out == p->traj
                ? trajectory_frame(out, &source->info, frame->plan)
                : output_frame(out, out == p->maps || out == p->field ? p->buffer : frame->image));
    }
    return VOLUTE_OK;
}

/* Leaves *slot NULL if there is no path. */
static volute_status open_extra(products *p, const char *path, output **slot)
{
    *slot = path ? &p->outputs.files[p->outputs.count] : NULL;
    return path ? outputs_add(&p->outputs, path) : VOLUTE_OK;
}

volute_status products_open(products *p, file_request request, const volute_options *options)
{
    const char *maps = request_text(&request, "save-maps"),
               *residual = request_text(&request, "save-residual");
    if (maps && option(options, OPTION_COIL_IMAGES)->choice)
        return fail(VOLUTE_ERROR_OPTION, "--coil-images stops before there are maps for --save-maps");
    if (residual && strcmp(volute_options_get(options, "method"), "huber") != 0)
        return fail(VOLUTE_ERROR_OPTION, "gridding fits nothing, and so has no residual for --save-residual");
    if (request_text(&request, "save-parameters") &&
        !(request_text(&request, "dictionary") && request_text(&request, "dictionary-values")))
        return fail(VOLUTE_ERROR_OPTION, "--save-parameters needs --dictionary and --dictionary-values");
    TRY(outputs_create(&p->outputs, request));
    TRY(open_extra(p, residual, &p->residual));
    TRY(open_extra(p, maps, &p->maps));
    TRY(open_extra(p, request_text(&request, "save-traj"), &p->traj));
    TRY(open_extra(p, request_text(&request, "save-field"), &p->field));
    static const char *const names[QUANTITY_KINDS] = {"save-parameters", "save-frames", "save-fat-fraction"};
    for (int kind = 0; kind < QUANTITY_KINDS; kind++)
        TRY(open_extra(p, request_text(&request, names[kind]), &p->quantity_files[kind]));
    return VOLUTE_OK;
}

void products_free(products *p)
{
    free(p->buffer);
    outputs_discard(&p->outputs);
    for (int kind = 0; kind < QUANTITY_KINDS; kind++)
        quantity_free(&p->quantities[kind]);
}
