/* The public calls of a series. Its frames go either to the workers, or to the movies. */
#include "core/memory.h"
#include "core/options.h"
#include "device/context.h"
#include "recon/series/live.h"
#include "recon/series/parts.h"
#include "recon/series/windows.h"

struct volute_series {
    volute_options options;
    learner learner;
    listener progress;
    size_t expected, added;

    worker_pool *workers; /* NULL if frames are solved together */
    bool has_fed_workers; /* with a calibration */
    movie_store movies;
    failure failed; /* of the movies, which cannot go on after one */
};

static bool tell(void *user, const volute_progress *progress)
{
    const listener *told = user;
    return !told->call || told->call(told->user, progress);
}

static volute_status check_temporal(const volute_options *options)
{
    if (option(options, OPTION_SHARE_MAPS)->choice == SHARE_NONE)
        return fail(VOLUTE_ERROR_OPTION, "frames that are solved together share their maps, so --temporal "
                                         "does not go with --share-maps none");
    const char *other = option(options, OPTION_TUNE)->choice                  ? "tune"
                        : option(options, OPTION_CYCLIC)->choice              ? "cyclic"
                        : option(options, OPTION_TEMPORAL_WINDOW)->choice < 0 ? "temporal-window"
                                                                              : NULL;
    if (other && option(options, OPTION_LIVE)->choice)
        return fail(VOLUTE_ERROR_OPTION, "--%s needs frames that a --live solve has not yet seen", other);
    return VOLUTE_OK;
}

static volute_status begin(volute_series *s, volute_context *const *contexts, size_t context_count,
                           recipient to)
{
    listener told = {tell, &s->progress};
    s->learner.options = &s->options;
    TRY(plan_create_empty(&s->learner.plan, contexts[0], &s->options));
    s->learner.plan->pipeline.driver.told = told;
    s->movies = (movie_store){.learner = &s->learner, .to = to};
    if (!options_say_temporal(&s->options) || s->expected == 1)
        return workers_create(&s->workers, contexts, context_count, s->expected, &s->options, to, told);
    if (context_count > 1)
        context_log(contexts[0], VOLUTE_LOG_WARNING,
                    "--temporal uses only the first device; share a long movie out with --part");
    return check_temporal(&s->options);
}

volute_status volute_series_create(volute_series **series, volute_context *const *contexts,
                                   size_t context_count, size_t frames, const volute_options *options,
                                   volute_frame_fn *deliver, void *user)
{
    *series = NULL;
    if (!context_count || !deliver)
        return fail(VOLUTE_ERROR_INPUT, "a series needs a context, and a function to deliver its frames to");
    TRY(ALLOCATE(*series, 1));
    (*series)->options = *options_or_defaults(options);
    (*series)->expected = frames;
    volute_status status = begin(*series, contexts, context_count, (recipient){deliver, user});
    if (status != VOLUTE_OK) {
        volute_series_destroy(*series);
        *series = NULL;
    }
    return status;
}

void volute_series_destroy(volute_series *series)
{
    if (!series)
        return;
    workers_destroy(series->workers);
    movies_free(&series->movies);
    learner_free(&series->learner);
    free(series);
}

void volute_series_set_progress(volute_series *series, volute_progress_fn *progress, void *user)
{
    series->progress = (listener){progress, user};
}

void volute_series_set_pace(volute_series *series, double seconds)
{
    series->movies.pace = seconds;
}

void volute_series_solve_in_turn(volute_series *series)
{
    if (series->workers)
        workers_take_turns(series->workers);
}

static bool is_live(const volute_series *s)
{
    return !s->workers && option(&s->options, OPTION_LIVE)->choice;
}

static volute_status calibrate_on(volute_series *s, frame_list *list, size_t index)
{
    return s->expected == 1 || is_live(s) ? VOLUTE_OK : learner_calibrate_on(&s->learner, list, index);
}

volute_status volute_series_calibrate(volute_series *series, const volute_scan *scan, size_t frame)
{
    SCOPED_BY(frame_list_free) frame_list list = frame_list_of(scan);
    return calibrate_on(series, &list, MIN(frame, THE_STRONGEST - 1));
}

static volute_status advance(volute_series *s, movie *m)
{
    return is_live(s) ? live_advance(&s->movies, m) : windows_advance(&s->movies, m);
}

static volute_status add_to_movie(volute_series *s, staged_frame *frame, bool is_wanted, bool is_last)
{
    movie *m = NULL;
    TRY(failure_raise(&s->failed));
    TRY(movies_hold(&s->movies, frame, is_wanted, &m));
    m->has_ended = is_last;
    return failure_keep(&s->failed, advance(s, m));
}

static volute_status add_to_workers(volute_series *s, frame_list *list, frame_data *data, size_t index)
{
    learner *l = &s->learner;
    if (s->expected != 1)
        TRY(learner_calibrate(l, list, data));
    TRY(learner_share(l, list, data));
    TRY(pipeline_warn_of_fallback(&l->plan->pipeline, &data->findings));
    /* What the calibration has left on a device would only take the workers' room. */
    if (!s->has_fed_workers && !is_native(l->plan->pipeline.driver.whole.on.device))
        pipeline_release(&l->plan->pipeline);
    s->has_fed_workers = l->learnt != NULL;
    data->index = index;
    return workers_add(s->workers, data, l->learnt ? &l->learnt->common : NULL, list->is_whole);
}

volute_status volute_series_add(volute_series *series, const volute_scan *scan, size_t frame)
{
    SCOPED_BY(frame_list_free) frame_list list = frame_list_of(scan);
    SCOPED_BY(staged_free) staged_frame next = {0};
    if (option(&series->options, OPTION_PART)->present)
        return fail(VOLUTE_ERROR_OPTION,
                    "--part needs a series whose frames are all there, and not one that gets them in turn");
    TRY(frame_list_read(&list, frame, &series->options, &next.data));
    if (series->workers) {
        TRY(add_to_workers(series, &list, &next.data, series->added));
    } else {
        next.data.index = series->added;
        TRY(add_to_movie(series, &next, true, false));
    }
    series->added++;
    return VOLUTE_OK;
}

static movie *first_unended(const volute_series *s)
{
    movie *m = s->movies.movies;
    while (m && m->has_ended)
        m = m->next;
    return m;
}

volute_status volute_series_finish(volute_series *series)
{
    if (series->workers)
        return workers_finish(series->workers);
    for (movie *m; !series->failed.status && (m = first_unended(series));) {
        m->has_ended = true;
        failure_keep(&series->failed, advance(series, m));
    }
    return failure_raise(&series->failed);
}

static volute_status run(volute_series *s, frame_list *list)
{
    SCOPED_BY(staged_free) staged_frame next = {0};
    SCOPED uint8_t *uses = NULL;
    size_t first = 0, count = 0, before = s->added;
    TRY(volute_series_part(&s->options, list->count, &first, &count));
    TRY(ALLOCATE(uses, list->count));
    SCOPED_BY(read_ahead_free) read_ahead ahead = {.list = list, .options = &s->options, .uses = uses};
    s->movies.ahead = is_live(s) ? NULL : &ahead;
    if (!s->workers)
        TRY(parts_choose_frames(list, &s->options, first, first + count, uses));
    if (list->count > (s->workers ? 1U : 0))
        TRY(calibrate_on(s, list, THE_STRONGEST));
    for (size_t index = 0; index < list->count; index++) {
        bool is_wanted = index >= first && index < first + count;
        if (!is_wanted && uses[index] == FRAME_SKIPPED)
            continue;
        TRY(read_ahead_take(&ahead, index, &next));
        next.data.index += s->workers ? 0 : before;
        TRY(s->workers ? add_to_workers(s, list, &next.data, before + index)
                       : add_to_movie(s, &next, is_wanted, uses[index] == FRAME_ENDS_MOVIE));
    }
    s->added += list->count;
    return volute_series_finish(s);
}

volute_status volute_series_run(volute_series *series, size_t frames, volute_seek_fn *seek, void *user)
{
    SCOPED_BY(frame_list_free) frame_list list = {seek, user, frames, true, NULL, NULL};
    series->movies.whole = is_live(series) ? NULL : &list;
    volute_status status = run(series, &list);
    series->movies.whole = NULL;
    series->movies.ahead = NULL;
    return status;
}
