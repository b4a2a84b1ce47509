#include "service/queue.h"

#include <omp.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "core/numbers.h"
#include "core/text.h"
#include "service/locked.h"

enum { MOST_CPU_WORKERS = 4 };

bool job_may_continue(void *user, const volute_progress *progress)
{
    (void)progress;
    job *j = user;
    return !j->cancelled && now_seconds() < j->deadline;
}

/* Jobs go to the first idle worker. If workers took turns, the threads of the one before would still be
 * spinning on the cores that the next one needs. */
static bool is_next(const job_queue *q, const queue_worker *w)
{
    for (const queue_worker *earlier = q->workers; earlier < w; earlier++)
        if (!earlier->busy)
            return false;
    return true;
}

static job *take_job(job_queue *q, queue_worker *w)
{
    LOCKED(&q->lock);
    while (!(q->first && is_next(q, w)) && !q->closing)
        pthread_cond_wait(&q->changed, &q->lock);
    job *j = q->first;
    if (!j)
        return NULL;
    /* A job on its own gets every core. Under load each gets a share, which is slower for one and faster for
     * all. */
    j->threads = MAX(q->threads / (int)MIN(q->running + q->waiting, q->worker_count), 1);
    q->first = j->next;
    q->waiting--;
    q->running++;
    w->busy = true;
    if (q->first)
        pthread_cond_broadcast(&q->changed);
    return j;
}

static void *work(void *argument)
{
    queue_worker *w = argument;
    job_queue *q = w->queue;
    for (job *j; (j = take_job(q, w));) {
        j->context = w->context;
        j->deadline = now_seconds() + q->job_seconds;
        volute_status status = j->run(j);
        if (status == VOLUTE_CANCELLED && !j->cancelled)
            status = fail(VOLUTE_ERROR_LIMIT, "the reconstruction took more than this server's limit of %g s",
                          q->job_seconds);
        LOCKED(&q->lock);
        failure_keep(&j->failed, status);
        q->running--;
        w->busy = false;
        platform_event_raise(&j->done);
    }
    return NULL;
}

volute_status queue_start(job_queue *q, const service_config *config)
{
    double threads = 0;
    bool given = parse_number(volute_options_get(config->defaults, "threads"), &threads);
    *q = (job_queue){.lock = PTHREAD_MUTEX_INITIALIZER,
                     .changed = PTHREAD_COND_INITIALIZER,
                     .length = config->queue_length,
                     .threads = given ? (int)threads : omp_get_max_threads(),
                     .job_seconds = config->job_seconds};
    TRY(ALLOCATE(q->workers, MOST_CPU_WORKERS * config->context_count));
    for (size_t c = 0; c < config->context_count; c++) {
        /* Never fewer than two, so that one long job does not hold up everyone else. */
        bool native = strcmp(volute_context_device(config->contexts[c])->kind, "native") == 0;
        for (int i = 0; i < (native ? (int)clamp(q->threads, 2, MOST_CPU_WORKERS) : 2); i++) {
            LOCKED(&q->lock);
            queue_worker *w = &q->workers[q->worker_count];
            *w = (queue_worker){.queue = q, .context = config->contexts[c]};
            if (pthread_create(&w->thread, NULL, work, w) != 0)
                return fail(VOLUTE_ERROR_SYSTEM, "cannot start a thread");
            q->worker_count++;
        }
    }
    return VOLUTE_OK;
}

bool queue_submit(job_queue *q, job *j)
{
    LOCKED(&q->lock);
    if (q->waiting + q->running >= q->length + q->worker_count)
        return false;
    if (!platform_event_open(&j->done))
        return false;
    j->cancelled = false;
    j->failed.status = VOLUTE_OK;
    j->next = NULL;
    job **end = &q->first;
    while (*end)
        end = &(*end)->next;
    *end = j;
    q->waiting++;
    pthread_cond_broadcast(&q->changed);
    return true;
}

static void withdraw(job_queue *q, job *j)
{
    LOCKED(&q->lock);
    j->cancelled = true;
    for (job **at = &q->first; *at; at = &(*at)->next) {
        if (*at == j) {
            *at = j->next;
            q->waiting--;
            failure_keep(&j->failed, fail(VOLUTE_CANCELLED, "cancelled"));
            platform_event_raise(&j->done);
            return;
        }
    }
}

volute_status queue_collect(job_queue *q, job *j, bool cancel)
{
    if (cancel)
        withdraw(q, j);
    while (poll(&(struct pollfd){j->done.readable, POLLIN, 0}, 1, -1) != 1) {
    }
    LOCKED(&q->lock);
    platform_event_close(&j->done);
    return failure_raise(&j->failed);
}

void queue_stop(job_queue *q)
{
    pthread_mutex_lock(&q->lock);
    q->closing = true;
    pthread_cond_broadcast(&q->changed);
    pthread_mutex_unlock(&q->lock);
    for (size_t i = 0; i < q->worker_count; i++)
        pthread_join(q->workers[i].thread, NULL);
    free(q->workers);
}
