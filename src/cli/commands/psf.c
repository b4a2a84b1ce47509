#include "cli/console.h"
#include "cli/inputs.h"
#include "cli/outputs.h"
#include "core/memory.h"
#include "io/job/contexts.h"

static volute_status compute(const scan_source *source, cfloat *psf)
{
    const volute_scan_info *info = volute_scan_describe(source->scan);
    size_t count = info->arms * info->readout;
    SCOPED float *k = NULL;
    TRY(ALLOCATE(k, axes_for(info->size) * count));
    TRY(volute_scan_read(source->scan, 0, k, NULL));
    TRY(volute_options_set(source->options, "method", "gridding")); /* spares the plan G's spectra */
    context_list contexts = {0};
    volute_plan *plan = NULL;
    volute_status status = contexts_open_for_job(&contexts, source->options, source, 1, CONSOLE);
    if (status == VOLUTE_OK)
        status = volute_plan_create(&plan, contexts.at[0], (int)axes_for(info->size), info->size, k, count,
                                    source->options);
    if (status == VOLUTE_OK)
        status = volute_plan_psf(plan, psf);
    volute_plan_destroy(plan);
    contexts_close(&contexts);
    return status;
}

static volute_status run(const arguments *args)
{
    if (!argument_text(args, "traj"))
        return fail(VOLUTE_ERROR_OPTION, "no trajectory; give --traj FILE");
    SCOPED_BY(outputs_discard) outputs out = {0};
    SCOPED_BY(source_close) scan_source source = {0};
    SCOPED cfloat *psf = NULL;
    TRY(outputs_open(&out, args, true));
    TRY(inputs_open(&source, NULL, args));
    TRY(volute_source_read(&source, args->options));
    const volute_scan_info *info = volute_scan_describe(source.scan);
    note("%s", info->summary);
    image_series series = {.nx = 2 * info->size[0] - 1,
                           .ny = 2 * info->size[1] - 1,
                           .nz = 2 * info->size[2] - 1,
                           .planes = 1,
                           .frames = 1,
                           .style = out.style};
    if (!argument_value(args, "view").set)
        series.style.view = VIEW_LOG;
    TRY(ALLOCATE(psf, series_voxels(&series)));
    TRY(compute(&source, psf));
    TRY(outputs_begin(&out, &series));
    TRY(outputs_frame(&out, psf));
    return outputs_publish(&out);
}

static const volute_option_info options[] = {
    OUTPUT_ROW("where G goes, by ending; may be repeated"),
    QUIET_ROW,
    END_ROW,
};

const command psf_command = {
    .name = "psf",
    .usage = "--traj FILE --size N -o OUT [OPTION]...",
    .summary = "Compute a trajectory's point spread function, G.\nIt has 2 Ny - 1 rows of 2 Nx - 1 lags, "
               "with lag 0 in the middle, and for a volume 2 Nz - 1 such planes.\nA .png "
               "shows it on a log scale unless --view says otherwise.",
    .example = "--traj scan.mat --size 256 --arms 0::2 -o psf.png",
    .stages = VOLUTE_STAGE_CONTEXT,
    .also = TRAJECTORY_OPTIONS "|arms|frames|transform",
    .tables = {options, picture_options},
    .run = run,
};
