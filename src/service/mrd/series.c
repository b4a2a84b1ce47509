#include "service/mrd/series.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"

/* A scanner that does not say how fast it is, is taken to give 25 frames a second. Of a frame's time, this
 * share is for the solve. */
#define USUAL_FRAME_SECONDS 0.04
#define SOLVING_SHARE 0.75

/* A series that is given one frame at a time has a plan that calibrates and a plan that solves. */
enum { PLANS_IN_A_SERIES = 2 };

static void drop_solver(stream_series *s)
{
    volute_series_destroy(s->solver);
    volute_options_destroy(s->options);
    plan_cache_reserve(&s->service->plans, &s->reserved_bytes, 0);
    s->solver = NULL;
    s->options = NULL;
    s->added = s->waiting = 0;
    s->scale = 0;
    for (size_t i = 0; i < s->firsts.count; i++)
        s->firsts.at[i].is_in_series = false;
}

void stream_series_reset(stream_series *s)
{
    drop_solver(s);
    first_frames_free(&s->firsts);
    source_close(&s->source);
    free(s->heads);
    *s = (stream_series){.service = s->service, .session = s->session, .images = s->images};
}

static volute_status send_image(stream_series *s, const volute_frame *frame)
{
    mrd_acquisition head = s->heads[0];
    memmove(s->heads, s->heads + 1, --s->waiting * sizeof *s->heads);
    s->has_signal = total_power(frame->image, frame->planes * voxels_in(frame->size)) > 0;
    if (s->scale == 0 && s->has_signal)
        s->scale = volute_plan_result(frame->plan)->scale;
    s->plan_bytes = plan_bytes_when_grown(frame->plan, plan_bytes_per_pixel(&s->source.info));
    s->service->counts.frames++;
    TRY(reply_findings(&s->running->message, &s->findings, frame->plan, s->images));
    image_reply reply = {&s->source, &head, s->images++, s->service->config.mrd_image, s->scale};
    return reply_image(&s->running->message, &reply, frame->image);
}

/* No frame waits for the image of a first frame that was only repeated for its coil maps. */
static bool deliver(void *user, const volute_frame *frame)
{
    stream_series *s = user;
    return !s->waiting || failure_keep(&s->writing, send_image(s, frame)) == VOLUTE_OK;
}

static bool may_continue(void *user, const volute_progress *progress)
{
    return job_may_continue(&((stream_series *)user)->running->base, progress);
}

/* The options that only say how a scan is read may differ within a series. */
static bool solve_alike(const volute_options *a, const volute_options *b)
{
    const volute_option_info *info = NULL;
    for (size_t i = 0; (info = volute_option_at(i)); i++) {
        const char *first = volute_options_get(a, info->name), *second = volute_options_get(b, info->name);
        if (info->stage != VOLUTE_STAGE_SCAN && strcmp(first ? first : "", second ? second : "") != 0)
            return false;
    }
    return true;
}

static volute_status create_solver(stream_series *s, stream_frame *f)
{
    SCOPED volute_options *options = NULL;
    TRY(volute_options_create(&s->options, s->source.options));
    TRY(volute_options_create(&options, s->source.options));
    TRY(volute_options_set_number(options, "threads", f->base.threads));
    TRY(volute_options_set(options, "part", NULL));
    s->first_head = f->readouts.at[0].head;
    TRY(volute_series_create(&s->solver, &f->base.context, 1, 0, options, deliver, s));
    volute_series_solve_in_turn(s->solver);
    volute_series_set_progress(s->solver, may_continue, s);
    return VOLUTE_OK;
}

/* Reads the readouts with the options of the running job. */
static volute_status interpret(stream_series *s, const mrd_readouts *readouts, scan_source *source)
{
    TRY(source_interpret_readouts(source, s->session, readouts, s->running->options, &s->reading));
    return plan_cache_admit(&s->service->plans, source, s->service->config.job_seconds);
}

/* Gives a series that has replaced another the same calibration, and the same coil maps for one slice. */
static volute_status repeat_first_frames(stream_series *s, const volute_position *position)
{
    SCOPED_BY(source_close) scan_source earlier = {0};
    if (s->firsts.count && !s->added) {
        TRY(interpret(s, &s->firsts.at[0].readouts, &earlier));
        TRY(volute_series_calibrate(s->solver, earlier.scan, 0));
    }
    first_frame *first = first_frames_find(&s->firsts, position);
    if (!first || first->is_in_series || s->source.info.coils == 1)
        return VOLUTE_OK;
    first->is_in_series = true;
    TRY(interpret(s, &first->readouts, &earlier));
    TRY(volute_series_add(s->solver, earlier.scan, 0));
    return volute_series_finish(s->solver);
}

/* Returns the mean time from one frame of the stream to the next. */
static double frame_seconds(const stream_series *s, const stream_frame *f)
{
    double given = s->source.info.frame_seconds, added = (double)s->added;
    double arms = option_number_or(f->options, OPTION_FRAME_STEP, (double)f->readouts.count);
    double told = added > 0 ? mrd_seconds_between(&s->session->header, &s->first_head,
                                                  &f->readouts.at[0].head, added * arms) /
                                  added
                            : 0;
    return !isnan(given) ? given : told > 0 ? told : USUAL_FRAME_SECONDS;
}

static volute_status add_frame(stream_series *s, stream_frame *f)
{
    size_t limit = s->service->config.upload_bytes;
    if ((double)s->waiting * (double)(f->readouts.bytes + 8 * voxels_in(s->source.info.size)) > (double)limit)
        return fail(VOLUTE_ERROR_LIMIT,
                    "the frames that wait for later ones exceed this server's limit of %zu MB", limit >> 20);
    TRY(grow(&s->heads, &s->capacity, s->waiting + 1, sizeof *s->heads));
    s->heads[s->waiting++] = f->readouts.at[0].head;
    volute_series_set_pace(s->solver, f->is_late ? SOLVING_SHARE * frame_seconds(s, f) : 0);
    s->added++;
    return volute_series_add(s->solver, s->source.scan, 0);
}

/* The series' plans stay for the next frame only if they fit within the plan cache's limit. */
static void keep_solver_if_it_fits(stream_series *s)
{
    size_t bytes = PLANS_IN_A_SERIES * MAX(s->plan_bytes, s->source.info.plan_bytes);
    if (!plan_cache_reserve(&s->service->plans, &s->reserved_bytes, MAX(bytes, s->reserved_bytes)))
        drop_solver(s);
}

static volute_status solve(stream_series *s, stream_frame *f)
{
    bool is_movie = options_say_temporal(f->options);
    TRY(interpret(s, &f->readouts, &s->source));
    /* A movie keeps the options that it began with, until a job without readouts ends it. */
    if (s->solver && !options_say_temporal(s->options) &&
        (is_movie || !solve_alike(s->options, s->source.options)))
        drop_solver(s);
    plan_cache_count(&s->service->plans, s->solver != NULL);
    if (!s->solver)
        TRY(create_solver(s, f));
    if (is_movie)
        return add_frame(s, f);

    volute_position position = {.struct_size = sizeof position};
    TRY(volute_scan_position(s->source.scan, 0, &position));
    TRY(repeat_first_frames(s, &position));
    TRY(add_frame(s, f));
    TRY(volute_series_finish(s->solver));
    if (s->has_signal)
        TRY(first_frames_offer(&s->firsts, &f->readouts, &position, s->service->config.upload_bytes));
    keep_solver_if_it_fits(s);
    return VOLUTE_OK;
}

static volute_status end_movie(stream_series *s)
{
    volute_status status = s->solver ? volute_series_finish(s->solver) : VOLUTE_OK;
    drop_solver(s);
    return status;
}

volute_status stream_frame_run(job *base)
{
    stream_frame *f = (stream_frame *)base;
    stream_series *s = f->series;
    s->running = f;
    volute_status status = f->readouts.count ? solve(s, f) : end_movie(s);
    /* A series cannot go on after a failure, but the frames that are already complete can do with a new one.
     */
    if (status != VOLUTE_OK && !options_say_temporal(f->options))
        drop_solver(s);
    TRY(failure_raise(&s->writing));
    return status;
}
