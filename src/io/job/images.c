/* Images that are whole in memory: made from a scan, read, and written. */
#include <pthread.h>

#include "core/memory.h"
#include "core/text.h"
#include "io/job/geometry.h"
#include "io/output/output_set.h"
#include "io/source/image_file.h"

typedef struct {
    volute_images shown;
    volute_geometry *geometry;
    char warnings[8 * MESSAGE_BYTES];
} held_images;

void volute_images_destroy(volute_images *images)
{
    held_images *held = (held_images *)images;
    if (!held)
        return;
    volute_geometry_destroy(held->geometry);
    free(images->values);
    free(held);
}

static volute_status hand_over(held_images *held, volute_status status, volute_images **images)
{
    held->shown.geometry = held->geometry;
    held->shown.warnings = held->warnings;
    if (status == VOLUTE_OK)
        *images = &held->shown;
    else
        volute_images_destroy(&held->shown);
    return status;
}

static size_t frame_values(const volute_geometry *g)
{
    return g->planes * g->size[0] * g->size[1] * g->size[2];
}

static void keep_warning(void *user, volute_log_level level, const char *message)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    held_images *held = user;
    pthread_mutex_lock(&lock);
    if (level == VOLUTE_LOG_WARNING)
        APPEND(held->warnings, "%s\n", message);
    pthread_mutex_unlock(&lock);
}

static bool keep_frame(void *user, const volute_frame *frame)
{
    const held_images *held = user;
    size_t count = frame_values(held->geometry);
    memcpy(held->shown.values + (frame->index - held->geometry->first_frame) * count, frame->image,
           count * sizeof *frame->image);
    return true;
}

static volute_status run_job(volute_job *job, held_images *held, const char *data, const char *traj)
{
    TRY(volute_job_set(job, "data", data));
    if (traj)
        TRY(volute_job_set(job, "traj", traj));
    TRY(volute_job_open(job));
    TRY(volute_source_geometry(volute_job_source(job), &held->geometry));
    TRY(ALLOCATE(held->shown.values, held->geometry->frames * frame_values(held->geometry)));
    return volute_job_run(job, keep_frame, NULL, held);
}

volute_status volute_reconstruct(volute_images **images, const char *data, const char *traj,
                                 const volute_options *options)
{
    held_images *held = NULL;
    volute_job *job = NULL;
    *images = NULL;
    TRY(ALLOCATE(held, 1));
    volute_status status = volute_job_create(&job, options, keep_warning, held);
    if (status == VOLUTE_OK)
        status = run_job(job, held, data, traj);
    volute_job_destroy(job);
    return hand_over(held, status, images);
}

volute_status volute_images_read(volute_images **images, const char *path)
{
    held_images *held = NULL;
    image_file file;
    *images = NULL;
    TRY(ALLOCATE(held, 1));
    volute_status status = image_file_read(&file, path, "image", NULL);
    held->shown.values = file.values;
    if (status == VOLUTE_OK)
        status = geometry_of_series(
            &held->geometry,
            &(image_series){.nx = file.nx, .ny = file.ny, .planes = 1, .frames = file.planes});
    return hand_over(held, status, images);
}

static volute_status take_style(const char *const *style, given_option *given, size_t *count)
{
    for (; style && *style; style += 2) {
        const volute_option_info *row = style_option(style[0]);
        if (!row)
            return fail(VOLUTE_ERROR_OPTION, "--%.60s is no option of a file's style", style[0]);
        if (!style[1])
            return fail(VOLUTE_ERROR_OPTION, "--%s needs a value", row->name);
        if (*count == MAX_GIVEN)
            return fail(VOLUTE_ERROR_OPTION, "more than %d options", MAX_GIVEN);
        given[(*count)++] = (given_option){row, style[1]};
    }
    return VOLUTE_OK;
}

static bool has_negatives(const volute_geometry *geometry, const volute_complex *values)
{
    for (size_t i = 0; i < geometry->frames * frame_values(geometry); i++)
        if (values[i].re < 0)
            return true;
    return false;
}

static void mrd_header_free(mrd_header *header)
{
    free(header->xml);
}

volute_status volute_write(const char *path, const volute_geometry *geometry, const volute_complex *values,
                           const char *const *style)
{
    SCOPED mrd_acquisition *heads = NULL;
    SCOPED_BY(mrd_header_free) mrd_header header = {0};
    SCOPED_BY(outputs_discard) outputs files = {0};
    given_option given[MAX_GIVEN];
    file_request request = {.given = given, .outputs = &path, .output_count = 1};
    image_series series;
    TRY(take_style(style, given, &request.given_count));
    TRY(series_of_geometry(&series, &heads, geometry));
    if (ends_with(path, ".dcm")) {
        TRY(header_of_geometry(&header, geometry));
        series.place.header = &header;
    }
    TRY(outputs_create(&files, request));
    series.style = files.style;
    if (series.is_real && !request_text(&request, "view") && has_negatives(geometry, values))
        series.style.view = VIEW_REAL;
    TRY(outputs_begin(&files, &series));
    for (size_t frame = 0; frame < series.frames; frame++)
        TRY(outputs_frame(&files, values + frame * frame_values(geometry)));
    TRY(outputs_finish(&files));
    return outputs_rename(&files);
}
