#include <string.h>

#include "cli/console.h"
#include "cli/contexts.h"
#include "cli/inputs.h"
#include "cli/outputs.h"
#include "cli/team.h"
#include "core/footprint.h"
#include "core/memory.h"
#include "core/options.h"
#include "core/text.h"
#include "io/output/field.h"
#include "io/output/quantities.h"
#include "io/output/report.h"
#include "io/output/residual.h"
#include "io/output/trajectory.h"

typedef struct {
    outputs outputs;
    output *maps, *residual, *field, *traj; /* these follow the images in `outputs`, if they are asked for */
    output *quantity_files[QUANTITY_KINDS]; /* and these come last */
    quantity_writer quantities[QUANTITY_KINDS];
    scan_source source;
    context_list contexts;
    volute_series *series;
    run_record record;
    double solving_since;
    cfloat *buffer; /* a frame, its maps or its field, on the way to being cropped */
    failure failed; /* while writing */
} job;

static void job_free(job *j)
{
    volute_series_destroy(j->series);
    contexts_close(&j->contexts);
    record_free(&j->record);
    free(j->buffer);
    outputs_discard(&j->outputs);
    for (int kind = 0; kind < QUANTITY_KINDS; kind++)
        quantity_free(&j->quantities[kind]);
    source_close(&j->source);
}

static bool show_matching(void *user, const volute_progress *progress)
{
    (void)user;
    show_progress((double)progress->iteration / progress->limit, "%s: %d of %d", progress->stage,
                  progress->iteration, progress->limit);
    return true;
}

static volute_status begin_quantities(job *j, const image_series *images)
{
    for (quantity_kind kind = 0; kind < QUANTITY_KINDS; kind++) {
        quantity_writer *writer = &j->quantities[kind];
        if (!j->quantity_files[kind])
            continue;
        *writer = (quantity_writer){.kind = kind, .progress = show_matching};
        TRY(quantity_prepare(writer, j->source.scan, j->source.options, images));
        TRY(output_begin(j->quantity_files[kind], &writer->series));
    }
    return VOLUTE_OK;
}

static volute_status begin_outputs(job *j, const arguments *args)
{
    const scan_source *source = &j->source;
    const volute_scan_info *info = &source->info;
    size_t planes = source_planes(source);
    TRY(ALLOCATE(j->buffer, (j->maps ? info->coils : planes) * voxels_in(info->size)));
    image_series series = source_images(source, j->outputs.style);
    for (size_t i = 0; i < args->output_count; i++)
        TRY(output_begin(&j->outputs.files[i], &series));
    TRY(begin_quantities(j, &series));
    if (j->residual)
        TRY(residual_begin(j->residual, info, j->outputs.style));
    if (j->traj)
        TRY(trajectory_begin(j->traj, info));
    /* Maps are not cropped, so that they can be given back as --maps and --field-map. */
    series.nx = info->size[0];
    series.ny = info->size[1];
    series.nz = info->size[2];
    series.planes = info->coils;
    series.is_of_unknowns = false;
    memcpy(series.place.shift, option(source->options, OPTION_SHIFT)->pair, sizeof series.place.shift);
    if (j->maps)
        TRY(output_begin(j->maps, &series));
    if (!j->field)
        return VOLUTE_OK;
    TRY(field_check_units(info, source->options));
    series.style.has_window = false; /* --window is in the image's units */
    series = field_series(series);
    return output_begin(j->field, &series);
}

static volute_status write_frame(job *j, const volute_frame *frame)
{
    double start = now_seconds();
    TRY(record_frame(&j->record, frame->plan));
    source_crop(&j->source, frame->image, frame->planes, j->buffer);
    const output *end = j->outputs.files + j->outputs.count;
    for (int kind = 0; kind < QUANTITY_KINDS; kind++) {
        if (j->quantity_files[kind]) {
            TRY(quantity_frame(&j->quantities[kind], j->quantity_files[kind], j->buffer));
            end--;
        }
    }
    for (output *out = j->outputs.files; out < end; out++) {
        if (out == j->maps)
            TRY(volute_plan_maps(frame->plan, j->buffer));
        if (out == j->field)
            TRY(field_of_plan(frame->plan, voxels_in(frame->size), j->buffer));
        TRY(out == j->residual ? residual_frame(out, &j->source.info, frame->plan)
            : out == j->traj   ? trajectory_frame(out, &j->source.info, frame->plan)
                               : output_frame(out, j->buffer));
    }
    j->record.write_seconds += now_seconds() - start;
    return VOLUTE_OK;
}

static bool deliver(void *user, const volute_frame *frame)
{
    job *j = user;
    double done = (double)(frame->index - j->source.place.first_frame) + 1,
           frames = (double)j->source.info.frames;
    if (frames > 1)
        show_progress(done / frames, "frame %.0f of %.0f, %.1f frames/s", done, frames,
                      done / (now_seconds() - j->solving_since));
    return failure_keep(&j->failed, write_frame(j, frame)) == VOLUTE_OK;
}

/* A series is repaired and tuned on one thread, before there are frames to count. */
static bool show_calibration(void *user, const volute_progress *progress)
{
    return word_index("repairs|tuning", progress->stage) < 0 || show_iteration(user, progress);
}

static bool is_one_solve_at_a_time(const scan_source *source)
{
    return source->all_frames == 1 || options_say_temporal(source->options);
}

static volute_status reconstruct(job *j)
{
    scan_source *source = &j->source;
    size_t frames = source->all_frames;
    j->solving_since = now_seconds();
    TRY(volute_series_create(&j->series, j->contexts.at, j->contexts.count, frames, source->options, deliver,
                             j));
    volute_series_set_progress(j->series, is_one_solve_at_a_time(source) ? show_iteration : show_calibration,
                               NULL);
    return source_feed(source, j->series);
}

static void summarise(const run_record *run)
{
    const volute_result *r = &run->first;
    if (r->virtual_coils < r->coils)
        note("compressed %zu coils to %zu, losing %.2g%% of the signal's energy", r->coils, r->virtual_coils,
             100 * r->compression_loss);
    if (r->segments)
        note("the field takes %d time segment%s, for an error of %.1e", r->segments,
             plural((size_t)r->segments), r->field_error);
    tell_findings(&run->findings);
    char in_time[80] = "";
    if (!isnan(r->lambda_t))
        APPEND(in_time, " --lambda-t %.6g --alpha-t %.6g", r->lambda_t, r->alpha_t);
    if (r->iterations && strcmp(volute_options_get(run->options, "tune"), "true") == 0)
        note("tuned: --lambda1 %.6g --alpha1 %.6g --lambda0 %.6g --alpha0 %.6g%s --tolerance %g", r->lambda1,
             r->alpha1, r->lambda0, r->alpha0, in_time, r->tolerance);
    if (!run->all_converged && !volute_options_is_set(run->options, "iterations") && r->tolerance > 0 &&
        !option(run->options, OPTION_LIVE)->choice)
        warn("%s did not meet --tolerance in %s iterations; raise --iterations",
             run->frames > 1 ? "a frame" : "the image", volute_options_get(run->options, "iterations"));
    if (run->frames > 1)
        note("%zu frames in %.2f s, %.1f frames/s", run->frames, run->total_seconds,
             (double)run->frames / run->total_seconds);
    else if (r->iterations)
        note("%d iterations on %s%s, %.3f s", r->iterations, r->device->id,
             run->all_converged ? "" : " without meeting --tolerance", run->total_seconds);
    else
        note("gridded on %s, %.3f s", r->device->id, run->total_seconds);
}

/* Leaves *slot NULL if there is no path. */
static volute_status open_extra(job *j, const arguments *args, const char *path, output **slot)
{
    *slot = path ? &j->outputs.files[j->outputs.count] : NULL;
    return path ? outputs_add(&j->outputs, args, path) : VOLUTE_OK;
}

static volute_status open_outputs(job *j, const arguments *args)
{
    const char *maps = argument_text(args, "save-maps"), *residual = argument_text(args, "save-residual");
    if (maps && argument_flag(args, "coil-images"))
        return fail(VOLUTE_ERROR_OPTION, "--coil-images stops before there are maps for --save-maps");
    if (residual && strcmp(volute_options_get(args->options, "method"), "huber") != 0)
        return fail(VOLUTE_ERROR_OPTION, "gridding fits nothing, and so has no residual for --save-residual");
    if (argument_text(args, "save-parameters") &&
        !(argument_text(args, "dictionary") && argument_text(args, "dictionary-values")))
        return fail(VOLUTE_ERROR_OPTION, "--save-parameters needs --dictionary and --dictionary-values");
    TRY(outputs_open(&j->outputs, args, true));
    TRY(open_extra(j, args, residual, &j->residual));
    TRY(open_extra(j, args, maps, &j->maps));
    TRY(open_extra(j, args, argument_text(args, "save-traj"), &j->traj));
    TRY(open_extra(j, args, argument_text(args, "save-field"), &j->field));
    static const char *const names[QUANTITY_KINDS] = {"save-parameters", "save-frames", "save-fat-fraction"};
    for (int kind = 0; kind < QUANTITY_KINDS; kind++)
        TRY(open_extra(j, args, argument_text(args, names[kind]), &j->quantity_files[kind]));
    return VOLUTE_OK;
}

static volute_status run(const arguments *args)
{
    SCOPED_BY(job_free) job j = {0};
    run_record *record = &j.record;
    double start = now_seconds();
    TRY(open_outputs(&j, args));
    TRY(inputs_open(&j.source, args->operands[0], args));
    TRY(source_interpret(&j.source, args->options));
    *record = (run_record){
        .options = j.source.options, .scan = &j.source.info, .read_seconds = now_seconds() - start};
    note("%s", j.source.info.summary);
    if (j.source.info.size[2] > 1 && j.source.info.plan_bytes > physical_memory_bytes())
        return refuse_volume(j.source.info.plan_bytes, j.source.info.size, j.source.options, false);
    TRY(begin_outputs(&j, args));

    double opening = now_seconds();
    TRY(contexts_open_for_job(&j.contexts, args->options, &j.source, 1));
    if (is_one_solve_at_a_time(&j.source) && !volute_options_is_set(args->options, "threads") &&
        strcmp(volute_context_device(j.contexts.at[0])->kind, "native") == 0)
        start_team();
    record->device_seconds = now_seconds() - opening;
    volute_status status = reconstruct(&j);
    if (status == VOLUTE_CANCELLED)
        TRY(failure_raise(&j.failed));
    TRY(status);

    double writing = now_seconds();
    TRY(outputs_finish(&j.outputs));
    record->write_seconds += now_seconds() - writing;
    record->total_seconds = now_seconds() - start;
    report_run(&(json){.stream = j.outputs.report.stream}, NULL, record);
    summarise(record);
    return outputs_publish(&j.outputs);
}

static const volute_option_info options[] = {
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
    QUIET_ROW,
    END_ROW,
};

const command recon_command = {
    .name = "recon",
    .usage = "DATA [--traj TRAJ] -o OUT [OPTION]...",
    .summary = "Reconstruct a scan.\nFILE:NAME picks one variable of a file that holds several.",
    .example = "scan.mat --size 256 -o image.png -o image.npy",
    .least_operands = 1,
    .most_operands = 1,
    .stages = VOLUTE_STAGE_CONTEXT | VOLUTE_STAGE_SCAN | VOLUTE_STAGE_PLAN | VOLUTE_STAGE_SOLVE,
    .common = "output|traj|size|fov|maps|temporal|field-map|lambda1|device|report",
    .tables = {options, picture_options},
    .run = run,
};
