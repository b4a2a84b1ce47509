/* A job goes from a scan's files to those of its images. */
#include "core/footprint.h"
#include "core/memory.h"
#include "core/text.h"
#include "io/job/contexts.h"
#include "io/job/products.h"
#include "io/job/summary.h"

typedef enum { JOB_NEW, JOB_OPEN, JOB_SOLVED, JOB_OVER } job_state;

struct volute_job {
    job_state state;
    logger to;
    volute_options *options;
    given_option given[MAX_GIVEN];
    const char *data, *outputs[MAX_OUTPUTS];
    size_t given_count, output_count;

    scan_source source;
    products products;
    context_list contexts;
    run_record record;
    double start;

    /* These serve a run. */
    volute_frame_fn *deliver;
    void *user;
    cfloat *cropped;
    failure failed; /* while writing */
};

volute_status volute_job_create(volute_job **job, const volute_options *options, volute_log_fn *log,
                                void *user)
{
    TRY(ALLOCATE(*job, 1));
    (*job)->to = (logger){log, user};
    volute_status status = volute_options_create(&(*job)->options, options);
    if (status != VOLUTE_OK)
        release(job);
    return status;
}

void volute_job_destroy(volute_job *job)
{
    if (!job)
        return;
    contexts_close(&job->contexts);
    record_free(&job->record);
    free(job->cropped);
    products_free(&job->products);
    source_close(&job->source);
    for (size_t i = 0; i < job->given_count; i++)
        release(&job->given[i].text);
    for (size_t i = 0; i < job->output_count; i++)
        release(&job->outputs[i]);
    release(&job->data);
    volute_options_destroy(job->options);
    free(job);
}

static volute_status expect_state(const volute_job *job, job_state state)
{
    return job->state == state ? VOLUTE_OK
                               : fail(VOLUTE_ERROR_INPUT,
                                      "a job is set up, opened, run and published in that order, once each");
}

/* Returns NULL for what belongs in the library's options. */
static const volute_option_info *row_to_keep(const char *name, const char *value)
{
    for (const volute_option_info *row = product_options; row->name; row++)
        if (strcmp(row->name, name) == 0)
            return row;
    const volute_option_info *row = volute_option_find(name);
    if (!row)
        return style_option(name);
    return row->type == VOLUTE_OPTION_ARRAY && !(row->choices && word_index(row->choices, value) >= 0) ? row
                                                                                                       : NULL;
}

volute_status volute_job_set(volute_job *job, const char *name, const char *value)
{
    TRY(expect_state(job, JOB_NEW));
    if (!name || !value)
        return fail(VOLUTE_ERROR_OPTION, "a job's setting needs a name and a value");
    size_t bytes = strlen(value) + 1;
    if (strcmp(name, "data") == 0)
        return replace_copy(&job->data, value, bytes, 1);
    if (strcmp(name, "output") == 0) {
        if (job->output_count == MAX_OUTPUTS)
            return fail(VOLUTE_ERROR_OPTION, "more than %d outputs", MAX_OUTPUTS);
        TRY(replace_copy(&job->outputs[job->output_count], value, bytes, 1));
        job->output_count++;
        return VOLUTE_OK;
    }
    const volute_option_info *row = row_to_keep(name, value);
    if (!row)
        return volute_options_set(job->options, name, value);
    if (row->type != VOLUTE_OPTION_ARRAY)
        TRY(value_parse(row, value, &(option_value){0}));
    if (job->given_count == MAX_GIVEN)
        return fail(VOLUTE_ERROR_OPTION, "more than %d options", MAX_GIVEN);
    TRY(replace_copy(&job->given[job->given_count].text, value, bytes, 1));
    job->given[job->given_count++].info = row;
    return VOLUTE_OK;
}

volute_status volute_job_open(volute_job *job)
{
    TRY(expect_state(job, JOB_NEW));
    job->state = JOB_OVER;
    if (!job->data)
        return fail(VOLUTE_ERROR_OPTION, "the job has no file of samples; set its 'data'");
    job->start = now_seconds();
    scan_source *source = &job->source;
    const volute_scan_info *info = &source->info;
    file_request request = {job->given, &job->data, job->outputs, job->given_count, 1, job->output_count};
    TRY(products_open(&job->products, request, job->options));
    TRY(source_open_all(source, job->data, &request));
    TRY(volute_source_read(source, job->options));
    double read = now_seconds();
    job->record = (run_record){.options = source->options, .scan = info, .read_seconds = read - job->start};
    log_line(job->to, VOLUTE_LOG_INFO, "%s", info->summary);
    if (info->size[2] > 1 && info->plan_bytes > physical_memory_bytes())
        return refuse_volume(info->plan_bytes, info->size, source->options, false);
    TRY(contexts_open_for_job(&job->contexts, job->options, source, 1, job->to));
    job->record.device_seconds = now_seconds() - read;
    job->state = JOB_OPEN;
    return VOLUTE_OK;
}

const volute_source *volute_job_source(const volute_job *job)
{
    return job->contexts.count ? &job->source : NULL;
}

const volute_device_info *volute_job_device(const volute_job *job)
{
    return job->contexts.count ? volute_context_device(job->contexts.at[0]) : NULL;
}

static volute_status write_frame(volute_job *job, volute_frame *frame)
{
    double start = now_seconds();
    TRY(record_frame(&job->record, frame->plan));
    source_crop(&job->source, frame->image, frame->planes, job->cropped);
    frame->image = job->cropped;
    memcpy(frame->size, job->source.output_size, sizeof frame->size);
    TRY(products_frame(&job->products, &job->source, frame));
    job->record.write_seconds += now_seconds() - start;
    return VOLUTE_OK;
}

static bool take_frame(void *user, const volute_frame *solved)
{
    volute_job *job = user;
    volute_frame frame = *solved;
    return failure_keep(&job->failed, write_frame(job, &frame)) == VOLUTE_OK &&
           (!job->deliver || job->deliver(job->user, &frame));
}

static volute_status solve(volute_job *job, volute_progress_fn *progress)
{
    scan_source *source = &job->source;
    volute_series *series = NULL;
    TRY(volute_series_create(&series, job->contexts.at, job->contexts.count, source->all_frames,
                             source->options, take_frame, job));
    volute_series_set_progress(series, progress, job->user);
    volute_status status = source_feed(source, series);
    volute_series_destroy(series);
    TRY(failure_raise(&job->failed));
    return status;
}

volute_status volute_job_run(volute_job *job, volute_frame_fn *deliver, volute_progress_fn *progress,
                             void *user)
{
    TRY(expect_state(job, JOB_OPEN));
    job->state = JOB_OVER;
    job->deliver = deliver;
    job->user = user;
    outputs *files = &job->products.outputs;
    TRY(ALLOCATE(job->cropped, source_planes(&job->source) * voxels_in(job->source.output_size)));
    TRY(products_begin(&job->products, &job->source, progress, user));
    TRY(solve(job, progress));

    double writing = now_seconds();
    TRY(outputs_finish(files));
    job->record.write_seconds += now_seconds() - writing;
    job->record.total_seconds = now_seconds() - job->start;
    report_run(&(json){.stream = files->report.stream}, NULL, &job->record);
    summarise_run(&job->record, job->to);
    TRY(staged_finish(&files->report));
    job->state = JOB_SOLVED;
    return VOLUTE_OK;
}

volute_status volute_job_publish(volute_job *job)
{
    TRY(expect_state(job, JOB_SOLVED));
    job->state = JOB_OVER;
    return outputs_rename(&job->products.outputs);
}
