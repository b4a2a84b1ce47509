#include "cli/console.h"
#include "cli/outputs.h"
#include "cli/team.h"
#include "core/memory.h"
#include "core/text.h"
#include "io/job/products.h"

typedef struct {
    const scan_source *source;
    double since;
} display;

static bool show_frame(void *user, const volute_frame *frame)
{
    const display *d = user;
    double done = (double)(frame->index - d->source->place.first_frame) + 1,
           frames = (double)d->source->info.frames;
    if (frames > 1)
        show_progress(done / frames, "frame %.0f of %.0f, %.1f frames/s", done, frames,
                      done / (now_seconds() - d->since));
    return true;
}

/* A series is repaired and tuned on one thread, before there are frames to count. */
static bool show_stage(void *user, const volute_progress *progress)
{
    const display *d = user;
    if (word_index("dictionary|matching", progress->stage) >= 0)
        show_progress((double)progress->iteration / progress->limit, "%s: %d of %d", progress->stage,
                      progress->iteration, progress->limit);
    else if (source_is_solved_in_turn(d->source) || word_index("repairs|tuning", progress->stage) >= 0)
        show_iteration(NULL, progress);
    return true;
}

static volute_status set_up(volute_job *job, const arguments *args)
{
    TRY(outputs_require(args));
    TRY(volute_job_set(job, "data", args->operands[0]));
    for (size_t i = 0; i < args->output_count; i++)
        TRY(volute_job_set(job, "output", args->outputs[i]));
    for (const given_option *given = args->given; given < args->given + args->given_count; given++)
        if (strcmp(given->info->name, "quiet") != 0)
            TRY(volute_job_set(job, given->info->name, given->text));
    return VOLUTE_OK;
}

static void job_close(volute_job **job)
{
    volute_job_destroy(*job);
}

static volute_status run(const arguments *args)
{
    SCOPED_BY(job_close) volute_job *job = NULL;
    TRY(volute_job_create(&job, args->options, console_log, NULL));
    TRY(set_up(job, args));
    TRY(volute_job_open(job));
    const volute_source *source = volute_job_source(job);
    if (source_is_solved_in_turn(source) && !volute_options_is_set(args->options, "threads") &&
        strcmp(volute_job_device(job)->kind, "native") == 0)
        start_team();
    TRY(volute_job_run(job, show_frame, show_stage, &(display){source, now_seconds()}));
    commit_to_finishing();
    return volute_job_publish(job);
}

static const volute_option_info options[] = {QUIET_ROW, END_ROW};

const command recon_command = {
    .name = "recon",
    .usage = "DATA [--traj TRAJ] -o OUT [OPTION]...",
    .summary = "Reconstruct a scan.\nFILE:NAME picks one variable of a file that holds several.",
    .example = "scan.mat --size 256 -o image.png -o image.npy",
    .least_operands = 1,
    .most_operands = 1,
    .stages = VOLUTE_STAGE_CONTEXT | VOLUTE_STAGE_SCAN | VOLUTE_STAGE_PLAN | VOLUTE_STAGE_SOLVE,
    .common = "output|traj|size|fov|maps|temporal|field-map|lambda1|device|report",
    .tables = {product_options, options, picture_options},
    .run = run,
};
