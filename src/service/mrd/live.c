/* A stream whose frames are solved together. A frame's job adds it to a live series, and sends whichever
 * earlier images that makes final. */
#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "service/mrd/link.h"

/* A scanner that does not say how fast it is, is taken to give 25 frames a second. Of a frame's time, this
 * share is for the solve. */
#define USUAL_FRAME_SECONDS 0.04
#define SOLVING_SHARE 0.75

struct live_stream {
    volute_series *series;
    stream_frame *running;
    scan_source source;     /* of the latest frame. All have its size and geometry. */
    mrd_acquisition *heads; /* of the frames that are not yet delivered */
    size_t waiting, capacity;
    mrd_acquisition first;
    size_t added;
    double scale; /* the first image's, so that brightness holds still */
    failure writing;
};

void live_stream_destroy(live_stream *live)
{
    if (!live)
        return;
    volute_series_destroy(live->series);
    source_close(&live->source);
    free(live->heads);
    free(live);
}

static volute_status send_image(live_stream *live, const volute_frame *frame)
{
    SCOPED cfloat *image = NULL;
    size_t count = frame->planes * frame->size[0] * frame->size[1] * frame->size[2];
    mrd_acquisition head = live->heads[0];
    memmove(live->heads, live->heads + 1, --live->waiting * sizeof *live->heads);
    TRY(replace_copy(&image, frame->image, count, sizeof *image));
    if (live->scale == 0 && total_power(image, count) > 0)
        live->scale = volute_plan_result(frame->plan)->scale;
    return stream_frame_answer(live->running, &live->source, &head, frame->plan, image, live->scale);
}

static bool deliver(void *user, const volute_frame *frame)
{
    live_stream *live = user;
    return failure_keep(&live->writing, send_image(live, frame)) == VOLUTE_OK;
}

static bool may_continue(void *user, const volute_progress *progress)
{
    return job_may_continue(&((live_stream *)user)->running->base, progress);
}

static volute_status start(live_stream *live, stream_frame *f)
{
    SCOPED volute_options *options = NULL;
    TRY(volute_options_create(&options, live->source.options));
    TRY(volute_options_set_number(options, "threads", f->base.threads));
    live->first = f->readouts.at[0].head;
    TRY(volute_series_create(&live->series, &f->base.context, 1, 0, options, deliver, live));
    volute_series_set_progress(live->series, may_continue, live);
    return VOLUTE_OK;
}

/* Returns the mean time from one frame of the stream to the next. */
static double frame_seconds(const live_stream *live, const stream_frame *f)
{
    double given = live->source.info.frame_seconds, added = (double)live->added;
    double arms = option_number_or(f->options, OPTION_FRAME_STEP, (double)f->readouts.count);
    double told = added > 0 ? mrd_seconds_between(&f->link->session.header, &live->first,
                                                  &f->readouts.at[0].head, added * arms) /
                                  added
                            : 0;
    return !isnan(given) ? given : told > 0 ? told : USUAL_FRAME_SECONDS;
}

static volute_status add_frame(live_stream *live, stream_frame *f)
{
    mrd_link *link = f->link;
    service *s = link->service;
    TRY(source_interpret_readouts(&live->source, &link->session, &f->readouts, f->options, &link->first));
    TRY(plan_cache_admit(&s->plans, &live->source, s->config.job_seconds));
    if (!live->series)
        TRY(start(live, f));
    if ((double)live->waiting * (double)(f->readouts.bytes + 8 * voxels_in(live->source.info.size)) >
        (double)s->config.upload_bytes)
        return fail(VOLUTE_ERROR_LIMIT,
                    "the frames that wait for later ones exceed this server's limit of %zu MB",
                    s->config.upload_bytes >> 20);
    TRY(grow(&live->heads, &live->capacity, live->waiting + 1, sizeof *live->heads));
    live->heads[live->waiting++] = f->readouts.at[0].head;
    volute_series_set_pace(live->series, f->is_late ? SOLVING_SHARE * frame_seconds(live, f) : 0);
    live->added++;
    return volute_series_add(live->series, live->source.scan, 0);
}

volute_status live_frame_run(job *base)
{
    stream_frame *f = (stream_frame *)base;
    mrd_link *link = f->link;
    if (!link->live)
        TRY(ALLOCATE(link->live, 1));
    live_stream *live = link->live;
    live->running = f;
    volute_status status = f->readouts.count ? add_frame(live, f)
                           : live->series    ? volute_series_finish(live->series)
                                             : VOLUTE_OK;
    TRY(failure_raise(&live->writing));
    if (!f->readouts.count) {
        live_stream_destroy(live);
        link->live = NULL;
    }
    return status;
}
