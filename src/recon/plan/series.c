#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "recon/plan/context.h"
#include "recon/plan/learner.h"

typedef struct {
    volute_series *series;
    volute_context *context;
    volute_options options; /* with this worker's share of the threads */
    volute_plan *plan;
    frame_data data;
    pthread_t thread;
    bool started;
} worker;

struct volute_series {
    volute_options options;
    learner learner;
    size_t expected;
    volute_frame_fn *deliver;
    void *user;
    volute_progress_fn *progress;
    void *progress_user;

    worker *workers;
    size_t worker_count;
    _Atomic(const calibration *) calibrated;
    atomic_bool stopping;

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t changed;
    frame_data waiting; /* frame `taken`, if added > taken */
    size_t added, taken, delivered;
    failure failed;
};

static bool keep_going(void *user, const volute_progress *progress)
{
    volute_series *s = user;
    return !s->stopping && (!s->progress || s->progress(s->progress_user, progress));
}

/* Under the lock. */
static void note_failure(volute_series *s, volute_status status)
{
    if (failure_keep(&s->failed, status) != VOLUTE_OK)
        s->stopping = true;
    pthread_cond_broadcast(&s->changed);
}

static volute_status wait_to_deliver(volute_series *s, size_t index)
{
    pthread_mutex_lock(&s->lock);
    while (s->delivered < index && !s->stopping)
        pthread_cond_wait(&s->changed, &s->lock);
    pthread_mutex_unlock(&s->lock);
    return s->stopping ? fail(VOLUTE_CANCELLED, "cancelled") : VOLUTE_OK;
}

static volute_status process(worker *w, size_t index)
{
    volute_series *s = w->series;
    const volute_scan_info *info = &w->data.info;
    volute_frame frame = {index,
                          {info->size[0], info->size[1], 1},
                          option(&s->options, OPTION_COIL_IMAGES)->choice ? info->coils : 1,
                          NULL,
                          NULL};
    SCOPED cfloat *image = NULL;
    TRY(ALLOCATE(image, frame.planes * info->size[0] * info->size[1]));
    TRY(frame_load(&w->data, &w->plan, w->context, &w->options, s->calibrated));
    volute_plan_set_progress(w->plan, keep_going, s);
    TRY(volute_plan_solve(w->plan, &w->options, NULL, image));
    frame.image = image;
    frame.plan = w->plan;
    TRY(wait_to_deliver(s, index));
    return s->deliver(s->user, &frame) ? VOLUTE_OK : fail(VOLUTE_CANCELLED, "cancelled");
}

/* Under the lock, which it drops while it works. */
static void take_frame(worker *w)
{
    volute_series *s = w->series;
    size_t index = s->taken++;
    frame_free(&w->data);
    w->data = s->waiting;
    s->waiting = (frame_data){0};
    pthread_cond_broadcast(&s->changed);
    pthread_mutex_unlock(&s->lock);
    volute_status status = process(w, index);
    pthread_mutex_lock(&s->lock);
    s->delivered += status == VOLUTE_OK;
    note_failure(s, status);
}

static void *work(void *argument)
{
    worker *w = argument;
    volute_series *s = w->series;
    pthread_mutex_lock(&s->lock);
    while (!s->stopping) {
        if (s->taken < s->added)
            take_frame(w);
        else
            pthread_cond_wait(&s->changed, &s->lock);
    }
    pthread_mutex_unlock(&s->lock);
    return NULL;
}

/* Whole frames on single cores beat one frame on many, since they never wait for one another. A GPU gets two
 * workers, so that one's transfers hide behind the other's kernels. */
static size_t workers_wanted(const volute_context *context, const volute_options *options)
{
    const char *kind = volute_context_device(context)->kind;
    if (strcmp(kind, "native") == 0)
        return (size_t)option_number_or(options, OPTION_THREADS, context->threads);
    return strcmp(kind, "gpu") == 0 ? 2 : 1;
}

static volute_status create_workers(volute_series *s, volute_context *const *contexts, size_t context_count)
{
    size_t most = 0, wanted = 0;
    for (size_t c = 0; c < context_count; c++) {
        most = MAX(most, workers_wanted(contexts[c], &s->options));
        wanted += workers_wanted(contexts[c], &s->options);
    }
    TRY(ALLOCATE(s->workers, wanted));
    /* Dealt in rounds, so that a shorter list still has every device. */
    for (size_t round = 0; round < most; round++)
        for (size_t c = 0; c < context_count; c++)
            if (round < workers_wanted(contexts[c], &s->options) &&
                (!s->expected || s->worker_count < s->expected))
                s->workers[s->worker_count++] =
                    (worker){.series = s, .context = contexts[c], .options = s->options};
    return VOLUTE_OK;
}

/* Only the first frame shows how much memory a worker takes, and so how many there is room for. */
static volute_status start_workers(volute_series *s, const volute_scan_info *info)
{
    s->worker_count = (size_t)clamp(0.5 * (double)physical_memory_bytes() / (double)info->plan_bytes, 1,
                                    (double)s->worker_count);
    for (worker *w = s->workers; w < s->workers + s->worker_count; w++) {
        double threads = option_number_or(&s->options, OPTION_THREADS, w->context->threads);
        TRY(volute_options_set_number(&w->options, "threads",
                                      fmax(floor(threads / (double)s->worker_count), 1)));
        w->started = s->expected != 1 && pthread_create(&w->thread, NULL, work, w) == 0;
        if (!w->started && s->expected != 1)
            return fail(VOLUTE_ERROR_SYSTEM, "cannot start a thread");
    }
    return VOLUTE_OK;
}

volute_status volute_series_create(volute_series **series, volute_context *const *contexts,
                                   size_t context_count, size_t frames, const volute_options *options,
                                   volute_frame_fn *deliver, void *user)
{
    *series = NULL;
    if (!context_count || !deliver)
        return fail(VOLUTE_ERROR_INPUT, "a series needs a context, and a function to deliver its frames to");
    TRY(ALLOCATE(*series, 1));
    volute_series *s = *series;
    s->options = *options_or_defaults(options);
    s->learner = (learner){.context = contexts[0], .options = &s->options, .told = {keep_going, s}};
    s->expected = frames;
    s->deliver = deliver;
    s->user = user;
    pthread_mutex_init(&s->lock, NULL);
    pthread_cond_init(&s->changed, NULL);
    volute_status status = create_workers(s, contexts, context_count);
    if (status != VOLUTE_OK) {
        volute_series_destroy(s);
        *series = NULL;
    }
    return status;
}

void volute_series_destroy(volute_series *series)
{
    if (!series)
        return;
    pthread_mutex_lock(&series->lock);
    series->stopping = true;
    pthread_cond_broadcast(&series->changed);
    pthread_mutex_unlock(&series->lock);
    for (worker *w = series->workers; w < series->workers + series->worker_count; w++) {
        if (w->started)
            pthread_join(w->thread, NULL);
        volute_plan_destroy(w->plan);
        frame_free(&w->data);
    }
    learner_free(&series->learner);
    frame_free(&series->waiting);
    pthread_cond_destroy(&series->changed);
    pthread_mutex_destroy(&series->lock);
    free(series->workers);
    free(series);
}

void volute_series_set_progress(volute_series *series, volute_progress_fn *progress, void *user)
{
    series->progress = progress;
    series->progress_user = user;
}

static volute_status calibrate(volute_series *s, frame_list *list, frame_data *data)
{
    if (s->expected == 1)
        return VOLUTE_OK;
    TRY(learner_calibrate(&s->learner, list, data));
    s->calibrated = s->learner.learnt ? &s->learner.learnt->common : NULL;
    return VOLUTE_OK;
}

static volute_status calibrate_on(volute_series *s, frame_list *list, size_t index)
{
    SCOPED_BY(frame_free) frame_data data = {0};
    TRY(frame_list_read(list, index, &s->options, &data));
    return calibrate(s, list, &data);
}

volute_status volute_series_calibrate(volute_series *series, const volute_scan *scan, size_t frame)
{
    SCOPED_BY(frame_list_free) frame_list list = frame_list_of(scan);
    return calibrate_on(series, &list, frame);
}

static volute_status add(volute_series *s, frame_list *list, size_t index)
{
    SCOPED_BY(frame_free) frame_data data = {0};
    TRY(frame_list_read(list, index, &s->options, &data));
    TRY(calibrate(s, list, &data));
    TRY(learner_add_maps(&s->learner, list, &data));
    pthread_mutex_lock(&s->lock);
    if (s->added == 0 && !s->stopping)
        note_failure(s, start_workers(s, &data.info));
    while (s->taken < s->added && !s->stopping)
        pthread_cond_wait(&s->changed, &s->lock);
    if (!s->stopping) {
        s->waiting = data;
        data = (frame_data){0};
        s->added++;
        pthread_cond_broadcast(&s->changed);
        if (s->expected == 1)
            take_frame(s->workers);
    }
    volute_status status = failure_raise(&s->failed);
    pthread_mutex_unlock(&s->lock);
    return status;
}

volute_status volute_series_add(volute_series *series, const volute_scan *scan, size_t frame)
{
    SCOPED_BY(frame_list_free) frame_list list = frame_list_of(scan);
    return add(series, &list, frame);
}

volute_status volute_series_finish(volute_series *series)
{
    pthread_mutex_lock(&series->lock);
    while (series->delivered < series->added && !series->stopping)
        pthread_cond_wait(&series->changed, &series->lock);
    volute_status status = failure_raise(&series->failed);
    pthread_mutex_unlock(&series->lock);
    return status;
}

volute_status volute_series_run(volute_series *series, size_t frames, volute_seek_fn *seek, void *user)
{
    SCOPED_BY(frame_list_free) frame_list list = {seek, user, frames, true, NULL};
    size_t strongest = 0;
    if (frames > 1) {
        TRY(frame_list_strongest(&list, &strongest));
        TRY(calibrate_on(series, &list, strongest));
    }
    for (size_t index = 0; index < frames; index++)
        TRY(add(series, &list, index));
    return volute_series_finish(series);
}
