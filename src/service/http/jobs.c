/* The requests that go through the queue. */
#include <poll.h>
#include <string.h>

#include "core/memory.h"
#include "core/platform/platform.h"
#include "core/text.h"
#include "io/output/field.h"
#include "io/output/output.h"
#include "io/output/quantities.h"
#include "io/output/report.h"
#include "io/output/residual.h"
#include "io/output/trajectory.h"
#include "io/output/velocity.h"
#include "service/http/http.h"

typedef struct {
    job base;
    service *service;
    upload *upload;
    wanted_result wanted;
    bool warm, wants_report;
    char content[2048]; /* empty for an upload that no one can ask for again */

    scan_source source;
    encoding_list encodings;
    double venc, threshold;
    quantity_writer quantity;
    picture_style style;
    memory_file file;
    output out;
    cfloat *image;
    run_record record;
    failure writing;
} http_job;

static void http_job_free(http_job *j)
{
    record_free(&j->record);
    free(j->image);
    output_discard(&j->out);
    quantity_free(&j->quantity);
    memory_file_close(&j->file);
    encodings_free(&j->encodings);
    source_close(&j->source);
}

/* Returns QUANTITY_KINDS for a result that is none of them. */
static quantity_kind wanted_quantity(const http_job *j)
{
    return j->wanted == WANT_PARAMETERS     ? QUANTITY_PARAMETERS
           : j->wanted == WANT_FRAMES       ? QUANTITY_FRAMES
           : j->wanted == WANT_FAT_FRACTION ? QUANTITY_FAT_FRACTION
                                            : QUANTITY_KINDS;
}

/* A trajectory has a row of kx + i ky for each arm, and for a volume a second plane with kz. */
static image_series points_series(const http_job *j, size_t frames)
{
    const volute_scan_info *info = &j->source.info;
    return (image_series){.nx = info->readout,
                          .ny = info->arms,
                          .planes = axes_for(info->size) - 1,
                          .frames = frames,
                          .style = j->style};
}

static volute_status write_points(http_job *j, const float *k)
{
    const volute_scan_info *info = &j->source.info;
    size_t count = info->arms * info->readout, axes = axes_for(info->size);
    SCOPED cfloat *planes = NULL;
    TRY(ALLOCATE(planes, (axes - 1) * count));
    for (size_t l = 0; l < count; l++) {
        planes[l] = (cfloat){k[axes * l], k[axes * l + 1]};
        if (axes == 3)
            planes[count + l].re = k[3 * l + 2];
    }
    return output_frame(&j->out, planes);
}

static volute_status write_frame(http_job *j, const volute_plan *plan, const cfloat *image)
{
    TRY(record_frame(&j->record, plan));
    j->service->counts.frames++;
    if (j->wanted == WANT_RESIDUAL)
        return residual_frame(&j->out, &j->source.info, plan);
    if (j->wanted == WANT_USED_TRAJECTORY) {
        SCOPED float *k = NULL;
        TRY(trajectory_of_plan(plan, &j->source.info, &k));
        return write_points(j, k);
    }
    if (j->wanted == WANT_MAPS) {
        TRY(volute_plan_maps(plan, j->image));
        source_crop(&j->source, j->image, j->source.info.coils, j->image);
    } else if (j->wanted == WANT_FIELD) {
        TRY(field_of_plan(plan, voxels_in(j->source.info.size), j->image));
        source_crop(&j->source, j->image, 1, j->image);
    } else {
        source_crop(&j->source, image, source_planes(&j->source), j->image);
    }
    if (wanted_quantity(j) != QUANTITY_KINDS)
        return quantity_frame(&j->quantity, &j->out, j->image);
    return j->wants_report ? VOLUTE_OK : output_frame(&j->out, j->image);
}

static volute_status write_velocity(void *user, const cfloat *reference, const cfloat *encoded)
{
    http_job *j = user;
    TRY(velocity_map(voxels_in(j->source.output_size), reference, encoded, j->venc, j->threshold, j->image));
    return output_frame(&j->out, j->image);
}

static volute_status take_encoding(http_job *j, const volute_frame *frame)
{
    TRY(record_frame(&j->record, frame->plan));
    j->service->counts.frames++;
    return encodings_take(&j->encodings, frame, write_velocity, j);
}

static bool deliver(void *user, const volute_frame *frame)
{
    http_job *j = user;
    return failure_keep(&j->writing, j->wanted == WANT_VELOCITY
                                         ? take_encoding(j, frame)
                                         : write_frame(j, frame->plan, frame->image)) == VOLUTE_OK &&
           job_may_continue(j, NULL);
}

static volute_status solve_series(http_job *j)
{
    volute_series *series = NULL;
    TRY(volute_options_set_number(j->source.options, "threads", j->base.threads));
    TRY(volute_series_create(&series, &j->base.context, 1, j->source.all_frames, j->source.options, deliver,
                             j));
    volute_series_set_progress(series, job_may_continue, j);
    volute_status status =
        j->wanted == WANT_VELOCITY ? encodings_feed(&j->encodings, series) : source_feed(&j->source, series);
    volute_series_destroy(series);
    TRY(failure_raise(&j->writing));
    return status;
}

static volute_status solve_frame(http_job *j, volute_plan *plan)
{
    const size_t *size = j->source.info.size;
    upload_store *store = &j->service->uploads;
    bool iterative = source_planes(&j->source) == 1 &&
                     word_index("huber", volute_options_get(j->source.options, "method")) == 0;
    bool warm = j->warm && iterative && uploads_recall(store, j->upload, size, j->image);
    TRY(volute_plan_solve(plan, j->source.options, warm ? j->image : NULL, j->image));
    if (iterative)
        uploads_remember(store, j->upload, size, j->image);
    return write_frame(j, plan, j->image);
}

static volute_status write_psf(http_job *j, volute_plan *plan)
{
    TRY(volute_plan_psf(plan, j->image));
    return output_frame(&j->out, j->image);
}

static volute_status with_warm_plan(http_job *j, volute_status (*task)(http_job *, volute_plan *))
{
    warm_plan *held = NULL;
    volute_status status =
        plan_cache_load(&j->service->plans, &j->base, &j->source, *j->content ? j->content : NULL, &held);
    if (status == VOLUTE_OK)
        status = task(j, held->plan);
    plan_cache_return(&j->service->plans, held);
    if (j->upload->is_gone) /* its deletion could not reach a plan that was in use */
        plan_cache_forget(&j->service->plans, j->upload->id);
    return status;
}

static volute_status write_trajectory(http_job *j)
{
    const volute_scan_info *info = &j->source.info;
    image_series series = points_series(j, 1);
    SCOPED float *k = NULL;
    TRY(ALLOCATE(k, axes_for(info->size) * info->arms * info->readout));
    TRY(volute_scan_read(j->source.scan, 0, k, NULL));
    TRY(output_begin(&j->out, &series));
    return write_points(j, k);
}

static volute_status produce(http_job *j)
{
    const scan_source *source = &j->source;
    const size_t *size = source->info.size;
    if (j->wanted == WANT_TRAJECTORY)
        return write_trajectory(j);
    image_series series = source_images(source, j->style);
    if (j->wanted == WANT_VELOCITY)
        series =
            velocity_series(source->output_size, j->encodings.pairs, j->encodings.place, j->style, j->venc);
    if (j->wanted == WANT_FIELD)
        series = field_series(series);
    if (j->wanted == WANT_MAPS) {
        series.planes = source->info.coils;
        series.is_of_unknowns = false;
    }
    if (wanted_quantity(j) != QUANTITY_KINDS) {
        j->quantity = (quantity_writer){.kind = wanted_quantity(j), .progress = job_may_continue, .user = j};
        TRY(volute_options_set_number(source->options, "threads", j->base.threads));
        TRY(quantity_prepare(&j->quantity, source->scan, source->options, &series));
        series = j->quantity.series;
    }
    if (j->wanted == WANT_USED_TRAJECTORY)
        series = points_series(j, series.frames);
    if (j->wanted == WANT_PSF)
        series = (image_series){.nx = 2 * size[0] - 1,
                                .ny = 2 * size[1] - 1,
                                .nz = 2 * size[2] - 1,
                                .planes = 1,
                                .frames = 1,
                                .style = j->style};
    double bytes =
        (double)(series_voxels(&series) * sizeof(cfloat)) * (double)(series.planes * series.frames);
    if (strcmp(j->out.format->ending, ".dcm") == 0) /* each flat image has a header, however few its pixels */
        bytes = fmax(bytes, (double)DICOM_HEADER_BYTES *
                                (double)(series_depth(&series) * series.planes * series.frames));
    if (j->wanted == WANT_RESIDUAL)
        bytes = (double)(source->info.arms * source->info.readout * sizeof(cfloat)) * (double)series.frames;
    if (bytes > (double)j->service->config.upload_bytes)
        return fail(
            VOLUTE_ERROR_LIMIT,
            "the result would take %.0f MB, and this server sends up to %zu MB; ask for fewer with --frames",
            bytes / (1 << 20), j->service->config.upload_bytes >> 20);
    TRY(ALLOCATE(j->image, MAX(series_voxels(&series), voxels_in(size)) *
                               MAX(source_planes(source), j->wanted == WANT_MAPS ? series.planes : 1)));
    TRY(j->wanted == WANT_RESIDUAL ? residual_begin(&j->out, &source->info, j->style)
                                   : output_begin(&j->out, &series));
    if (j->wanted == WANT_PSF)
        return with_warm_plan(j, write_psf);
    return source->all_frames > 1 ? solve_series(j) : with_warm_plan(j, solve_frame);
}

static volute_status run(job *base)
{
    http_job *j = (http_job *)base;
    double start = now_seconds();
    j->record = (run_record){.options = j->source.options, .scan = &j->source.info};
    TRY(produce(j));
    j->record.total_seconds = now_seconds() - start;
    return output_finish(&j->out);
}

/* The samples in a plan depend on the upload, and on every option but those of the solve. */
static void name_content(http_job *j, const http_request *request)
{
    if (!j->upload->id[0])
        return;
    APPEND(j->content, "%s %zu", j->upload->id, source_planes(&j->source));
    for (size_t i = 0; i < request->query_count; i++) {
        const char *name = request->query[i].name;
        const volute_option_info *info = volute_option_find(name);
        if (info ? info->stage != VOLUTE_STAGE_SOLVE : strcmp(name, "data") == 0)
            APPEND(j->content, " %s=%zu:%s", name, strlen(request->query[i].value), request->query[i].value);
    }
    if (strlen(j->content) + 1 == sizeof j->content)
        j->content[0] = '\0';
}

static volute_status prepare_velocity(http_job *j, const http_request *request)
{
    static const volute_option_info rows[] = {VELOCITY_ROWS};
    option_value venc, threshold;
    TRY(value_parse(&rows[0], query_value(request, "venc"), &venc));
    TRY(value_parse(&rows[1], query_value(request, "threshold"), &threshold));
    if (!venc.present)
        return fail(VOLUTE_ERROR_OPTION,
                    "give venc: the velocity, in cm/s, that turns the phase by half a turn");
    j->venc = venc.number;
    j->threshold = threshold.number;
    return query_encodings(request, j->upload, &j->source, &j->encodings);
}

static volute_status prepare(http_job *j, const http_request *request, const char *format)
{
    static const volute_option_info warm = FLAG_ROW("warm", NULL);
    const char *view = query_value(request, "view");
    char ending[16] = "";
    option_value value;
    if (word_index("npy|npz|png|gif|mat|nii|nii.gz|mrd|h5|dcm|json", format) < 0)
        return fail(VOLUTE_ERROR_OPTION,
                    "format is '%.20s'; expected npy, npz, png, gif, mat, nii, nii.gz, mrd, h5, dcm or json",
                    format);
    j->wants_report = word_index("json", format) == 0;
    if (j->wants_report && j->wanted != WANT_IMAGE)
        return fail(VOLUTE_ERROR_OPTION, "format is 'json', and only a reconstruction has a report; try npy");
    APPEND(ending, ".%s", j->wants_report ? "npy" : format);
    TRY(value_parse(&warm, query_value(request, "warm"), &value));
    j->warm = value.choice;
    TRY(picture_parse_style(&j->style, view || j->wanted != WANT_PSF ? view : "log",
                            query_value(request, "window"), query_value(request, "bits")));
    j->source.is_nominal = j->wanted == WANT_TRAJECTORY;
    TRY(j->wanted == WANT_VELOCITY ? prepare_velocity(j, request)
                                   : query_source(request, j->upload, &j->source));
    if (j->wanted == WANT_FIELD)
        TRY(field_check_units(&j->source.info, j->source.options));
    TRY(plan_cache_admit(&j->service->plans, &j->source, j->service->config.job_seconds));
    name_content(j, request);
    return output_open_memory(&j->out, ending, &j->file);
}

/* A client that hangs up takes its job with it. That is how the page drops stale work. */
static volute_status await(http_job *j, int socket)
{
    double start = now_seconds();
    struct pollfd watched[] = {{socket, 0, 0}, {j->base.done.readable, POLLIN, 0}};
    while (!platform_poll_for_hangup(watched, 2, -1) && !watched[0].revents && !watched[1].revents) {
    }
    bool gone = !watched[1].revents;
    volute_status status = queue_collect(&j->service->queue, &j->base, gone);
    j->service->counts.cancelled += gone;
    if (status == VOLUTE_OK)
        metrics_note_latency(&j->service->counts, now_seconds() - start);
    return status;
}

static void send_result(http_job *j, const char *format, http_answer *answer)
{
    if (j->wants_report) {
        json report = {.stream = answer_body(answer, 200, "application/json")};
        report_run(&report, NULL, &j->record);
        if (report.stream)
            fclose(report.stream);
        return;
    }
    if (word_index("dcm", format) == 0 && series_is_several(&j->out.series))
        format = "zip";
    *answer = (http_answer){.status = 200,
                            .type = word_index("png", format) == 0   ? "image/png"
                                    : word_index("gif", format) == 0 ? "image/gif"
                                    : word_index("dcm", format) == 0 ? "application/dicom"
                                    : word_index("zip", format) == 0 ? "application/zip"
                                                                     : "application/octet-stream",
                            .file = j->file};
    j->file = (memory_file){0};
    answer_header(answer, "Content-Disposition", "attachment; filename=\"image.%s\"", format);
    if (j->out.series.nz > 1)
        answer_header(answer, "Volute-Planes", "%zu", j->out.series.nz);
    if (j->record.frames)
        answer_describe_run(answer, &j->record);
}

void answer_with_job(const http_request *request, upload *u, wanted_result wanted, http_answer *answer)
{
    service *s = request->service;
    const char *format = query_value(request, "format") ? query_value(request, "format") : "npy";
    SCOPED_BY(http_job_free) http_job j = {.base.run = run, .service = s, .upload = u, .wanted = wanted};
    volute_status status = prepare(&j, request, format);
    if (status == VOLUTE_OK && !queue_submit(&s->queue, &j.base)) {
        set_error("the queue is full; try again shortly");
        answer_error(answer, 503);
        return;
    }
    if (status == VOLUTE_OK)
        status = await(&j, request->socket);
    if (status == VOLUTE_OK)
        send_result(&j, format, answer);
    else
        answer_failure(answer, status);
}
