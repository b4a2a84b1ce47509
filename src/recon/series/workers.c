#include "recon/series/workers.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "device/context.h"
#include "recon/plan/solving.h"

typedef struct worker {
    worker_pool *pool;
    volute_context *context;
    volute_options options; /* with this worker's share of the threads */
    size_t batch;           /* the most frames that it takes at once */
    size_t fitting;         /* the most that it solves at once, which is fewer once memory has run short */
    volute_plan *plan;
    staged_frame frames[MAX_PROBLEMS];
    pthread_t thread;
    bool started;

    /* Two workers share a GPU until it proves too small for a frame of each. The pool's lock guards these. */
    struct worker *partner; /* or NULL */
    bool uses_device;       /* it may hold memory there */
    bool is_alone;          /* its partner must keep off the device */
    bool is_retired;        /* it takes no further frames */
} worker;

struct worker_pool {
    const volute_options *options;
    size_t expected;
    recipient to;
    listener told;

    worker *workers;
    size_t worker_count;
    _Atomic(const calibration *) calibrated;
    atomic_bool stopping;

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t changed;
    frame_data waiting[MAX_PROBLEMS]; /* the frames from `taken` to `added`, in a ring */
    size_t room;                      /* for so many of them */
    bool has_more;                    /* are sure to come, so a worker may wait for a whole batch */
    size_t added, taken, delivered;
    failure failed;
};

volute_status deliver_frame(recipient to, volute_plan *plan, staged_frame *f, const volute_options *options)
{
    const size_t *size = f->data.scan.grid.size,
                 planes = f->has_coil_images ? f->data.scan.coils : MAX(f->data.scan.terms.unknowns, 1);
    SCOPED cfloat *image = NULL;
    TRY(ALLOCATE(image, planes * voxels_in(size)));
    TRY(plan_show(plan, f, options, image));
    volute_frame frame = {f->data.index, {size[0], size[1], size[2]}, planes, image, plan};
    return to.call(to.user, &frame) ? VOLUTE_OK : fail(VOLUTE_CANCELLED, "cancelled");
}

static bool keep_going(void *user, const volute_progress *progress)
{
    const worker_pool *s = user;
    return !s->stopping && s->told.call(s->told.user, progress);
}

/* Under the lock. */
static void note_failure(worker_pool *s, volute_status status)
{
    if (failure_keep(&s->failed, status) != VOLUTE_OK)
        s->stopping = true;
    pthread_cond_broadcast(&s->changed);
}

static bool must_keep_off(const worker *w)
{
    return w->partner && w->partner->is_alone;
}

/* Under the lock. Waits for a change, unless the worker has memory to give back first. */
static void stand_by(worker *w)
{
    worker_pool *s = w->pool;
    if (!w->uses_device || !(must_keep_off(w) || w->is_retired)) {
        pthread_cond_wait(&s->changed, &s->lock);
        return;
    }
    pipeline_release(&w->plan->pipeline);
    w->uses_device = false;
    pthread_cond_broadcast(&s->changed);
}

/* Waits until `turn` frames have been delivered and the worker may use its device, if need be `alone`. */
static volute_status wait_for_device(worker *w, size_t turn, bool alone)
{
    worker_pool *s = w->pool;
    pthread_mutex_lock(&s->lock);
    w->is_alone = false;
    pthread_cond_broadcast(&s->changed);
    while ((s->delivered < turn || must_keep_off(w)) && !s->stopping)
        stand_by(w);
    w->uses_device = true;
    if (alone) {
        w->is_alone = true;
        (w > w->partner ? w : w->partner)->is_retired = true;
        pthread_cond_broadcast(&s->changed);
        while (w->partner->uses_device && !s->stopping)
            pthread_cond_wait(&s->changed, &s->lock);
    }
    pthread_mutex_unlock(&s->lock);
    return s->stopping ? fail(VOLUTE_CANCELLED, "cancelled") : VOLUTE_OK;
}

static volute_status solve_some(worker *w, staged_frame *frames, size_t count, bool can_shrink)
{
    pipeline *r = &w->plan->pipeline;
    volute_status status = VOLUTE_OK;
    r->on_shortage = can_shrink ? SHORTAGE_FAILS_FIRST : SHORTAGE_LEAVES;
    if (count > 1) {
        WITH_FALLBACK(r, status, solve_batch(r, frames, count, &w->options));
    } else {
        status = plan_solve(w->plan, frames, &w->options, NULL);
    }
    r->on_shortage = SHORTAGE_LEAVES;
    return status;
}

/* When the device runs short of memory, the batch is halved. If even one frame fails, the worker gets the
 * device to itself. */
static volute_status solve_frames(worker *w, size_t count, bool together)
{
    bool has_company = w->partner != NULL;
    TRY(wait_for_device(w, 0, false));
    for (size_t done = 0; done < count;) {
        size_t some = together ? MIN(count - done, w->fitting) : 1;
        volute_status status = solve_some(w, w->frames + done, some, some > 1 || has_company);
        if (is_shortage(status) && some > 1) {
            w->fitting = divide_up(some, 2);
        } else if (is_shortage(status) && has_company) {
            TRY(wait_for_device(w, 0, true));
            has_company = false;
        } else {
            TRY(status);
            done += some;
        }
    }
    return VOLUTE_OK;
}

static volute_status process(worker *w, size_t turn, size_t count)
{
    worker_pool *s = w->pool;
    const calibration *shared = s->calibrated;
    if (shared)
        TRY(pipeline_keep(&w->plan->pipeline, shared));
    TRY(solve_frames(w, count, shared != NULL));
    TRY(wait_for_device(w, turn, false));
    for (size_t i = 0; i < count; i++)
        TRY(deliver_frame(s->to, w->plan, &w->frames[i], s->options));
    return VOLUTE_OK;
}

/* Under the lock, which it drops while it works. */
static void take_frames(worker *w)
{
    worker_pool *s = w->pool;
    size_t turn = s->taken, count = MIN(s->added - s->taken, w->batch);
    for (size_t i = 0; i < count; i++) {
        frame_data *next = &s->waiting[s->taken++ % MAX_PROBLEMS];
        staged_free(&w->frames[i]);
        w->frames[i].data = *next;
        *next = (frame_data){0};
    }
    pthread_cond_broadcast(&s->changed);
    pthread_mutex_unlock(&s->lock);
    volute_status status = process(w, turn, count);
    pthread_mutex_lock(&s->lock);
    s->delivered += status == VOLUTE_OK ? count : 0;
    note_failure(s, status);
}

static void *work(void *argument)
{
    worker *w = argument;
    worker_pool *s = w->pool;
    pthread_mutex_lock(&s->lock);
    while (!s->stopping) {
        if (!w->is_retired && s->added - s->taken >= (s->has_more ? w->batch : 1))
            take_frames(w);
        else
            stand_by(w);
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

volute_status workers_create(worker_pool **created, volute_context *const *contexts, size_t context_count,
                             size_t frames, const volute_options *options, recipient to, listener told)
{
    TRY(ALLOCATE(*created, 1));
    worker_pool *s = *created;
    s->options = options;
    s->expected = frames;
    s->to = to;
    s->told = told;
    pthread_mutex_init(&s->lock, NULL);
    pthread_cond_init(&s->changed, NULL);
    size_t most = 0, wanted = 0;
    for (size_t c = 0; c < context_count; c++) {
        most = MAX(most, workers_wanted(contexts[c], options));
        wanted += workers_wanted(contexts[c], options);
    }
    TRY(ALLOCATE(s->workers, wanted));
    /* Dealt in rounds, so that a shorter list still has every device. */
    for (size_t round = 0; round < most; round++)
        for (size_t c = 0; c < context_count; c++)
            if (round < workers_wanted(contexts[c], options) && (!frames || s->worker_count < frames))
                s->workers[s->worker_count++] =
                    (worker){.pool = s, .context = contexts[c], .options = *options};
    return VOLUTE_OK;
}

void workers_take_turns(worker_pool *pool)
{
    if (pool->added == 0)
        pool->expected = pool->worker_count = 1;
}

/* Returns how many frames like this one are worth a batch on that context, and fit this share of its memory.
 */
static size_t batch_size_for(const volute_context *context, const frame_data *frame,
                             const volute_options *options, double share)
{
    const device *dev = context->chosen;
    const size_t *size = frame->scan.grid.size;
    if (option(options, OPTION_METHOD)->choice != METHOD_HUBER || option(options, OPTION_REGION)->present)
        return 1;
    /* The CPU does better with a frame on each core, and a volume fills any device. */
    if (is_native(dev) || size[2] > 1)
        return (size_t)option_number_or(options, OPTION_BATCH, 1);
    /* The largest buffer is the frames' maps, or else G's spectra. The grid may grow by half on each side. */
    double largest = 2.25 * (double)(size[0] * size[1] * MAX(frame->scan.coils, 2) * sizeof(cfloat));
    double fitting = fmin(share * (double)dev->info.memory_bytes / (double)frame->plan_bytes,
                          (double)dev->max_allocation / largest);
    return (size_t)option_number_or(options, OPTION_BATCH, clamp(fitting, 1, MAX_PROBLEMS));
}

static bool is_on_gpu(const worker *w)
{
    return strcmp(w->context->chosen->info.kind, "gpu") == 0;
}

/* Drops the second worker of each GPU that has no room for two such frames, and pairs the others. */
static void pair_workers(worker_pool *s, const frame_data *frame)
{
    size_t kept = 0;
    for (size_t i = 0; i < s->worker_count; i++) {
        worker *first = s->workers, *w = &s->workers[kept];
        *w = s->workers[i];
        while (first < w && (first->context != w->context || first->partner || !is_on_gpu(w)))
            first++;
        if (first < w && frame->plan_bytes > w->context->chosen->info.memory_bytes / 2)
            continue;
        if (first < w) {
            first->partner = w;
            w->partner = first;
        }
        kept++;
    }
    s->worker_count = kept;
}

/* Only the first frame shows how much memory a worker takes, and so how many there is room for. */
static volute_status start_workers(worker_pool *s, const frame_data *first)
{
    s->worker_count = (size_t)clamp(0.5 * (double)physical_memory_bytes() / (double)first->plan_bytes, 1,
                                    (double)s->worker_count);
    pair_workers(s, first);
    for (worker *w = s->workers; w < s->workers + s->worker_count; w++) {
        double threads = option_number_or(s->options, OPTION_THREADS, w->context->threads);
        TRY(volute_options_set_number(&w->options, "threads",
                                      fmax(floor(threads / (double)s->worker_count), 1)));
        TRY(plan_create_empty(&w->plan, w->context, &w->options));
        volute_plan_set_progress(w->plan, keep_going, s);
        /* Each frame of a batch takes memory on the host too. A short series is shared among the workers. */
        double sharers = (double)MIN(workers_wanted(w->context, s->options), s->worker_count),
               on_host =
                   0.5 * (double)physical_memory_bytes() / (double)(first->plan_bytes * s->worker_count);
        w->batch =
            (size_t)clamp(on_host, 1, (double)batch_size_for(w->context, first, s->options, 0.5 / sharers));
        if (s->expected && option(s->options, OPTION_BATCH)->choice >= 0)
            w->batch = MIN(w->batch, divide_up(s->expected, s->worker_count));
        w->fitting = w->batch;
        s->room = MAX(s->room, w->batch);
        w->started = s->expected != 1 && pthread_create(&w->thread, NULL, work, w) == 0;
        if (!w->started && s->expected != 1)
            return fail(VOLUTE_ERROR_SYSTEM, "cannot start a thread");
    }
    return VOLUTE_OK;
}

void workers_destroy(worker_pool *pool)
{
    if (!pool)
        return;
    pthread_mutex_lock(&pool->lock);
    pool->stopping = true;
    pthread_cond_broadcast(&pool->changed);
    pthread_mutex_unlock(&pool->lock);
    for (worker *w = pool->workers; w < pool->workers + pool->worker_count; w++) {
        if (w->started)
            pthread_join(w->thread, NULL);
        volute_plan_destroy(w->plan);
        for (size_t i = 0; i < w->batch; i++)
            staged_free(&w->frames[i]);
    }
    for (size_t i = 0; i < MAX_PROBLEMS; i++)
        frame_free(&pool->waiting[i]);
    pthread_cond_destroy(&pool->changed);
    pthread_mutex_destroy(&pool->lock);
    free(pool->workers);
    free(pool);
}

volute_status workers_add(worker_pool *pool, frame_data *data, const calibration *shared, bool has_more)
{
    pool->calibrated = shared;
    pthread_mutex_lock(&pool->lock);
    if (pool->added == 0 && !pool->stopping)
        note_failure(pool, start_workers(pool, data));
    pool->has_more = has_more;
    while (pool->added - pool->taken >= pool->room && !pool->stopping)
        pthread_cond_wait(&pool->changed, &pool->lock);
    if (!pool->stopping) {
        pool->waiting[pool->added % MAX_PROBLEMS] = *data;
        *data = (frame_data){0};
        pool->added++;
        pthread_cond_broadcast(&pool->changed);
        if (pool->expected == 1)
            take_frames(pool->workers);
    }
    volute_status status = failure_raise(&pool->failed);
    pthread_mutex_unlock(&pool->lock);
    return status;
}

volute_status workers_finish(worker_pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    pool->has_more = false;
    pthread_cond_broadcast(&pool->changed);
    while (pool->delivered < pool->added && !pool->stopping)
        pthread_cond_wait(&pool->changed, &pool->lock);
    volute_status status = failure_raise(&pool->failed);
    pthread_mutex_unlock(&pool->lock);
    return status;
}
