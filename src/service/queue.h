/* The one bounded queue, and the workers that take jobs from it to the devices. */
#ifndef SERVICE_QUEUE_H
#define SERVICE_QUEUE_H

#include <pthread.h>
#include <stdatomic.h>

#include "core/platform/platform.h"
#include "service/service.h"

typedef struct job job;

/* A larger struct begins with this one. */
struct job {
    volute_status (*run)(job *j);

    /* For `run`: where, on how many threads, and until when. */
    volute_context *context;
    int threads;
    double deadline;

    atomic_bool cancelled;
    failure failed;
    platform_event done; /* it is raised when the job is over */
    job *next;
};

/* A progress callback whose argument is the job. */
volute_progress_fn job_may_continue;

typedef struct job_queue job_queue;

typedef struct {
    job_queue *queue;
    volute_context *context;
    pthread_t thread;
    bool busy;
} queue_worker;

struct job_queue {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    job *first;
    size_t waiting, running, length;
    bool closing;
    int threads;
    double job_seconds;
    queue_worker *workers;
    size_t worker_count;
};

volute_status queue_start(job_queue *q, const service_config *config);

/* False if the queue is full. After true, call queue_collect(). */
bool queue_submit(job_queue *q, job *j);

/* Waits until the job is over, and returns its result. With `cancel` it ends it as soon as it can. */
volute_status queue_collect(job_queue *q, job *j, bool cancel);

void queue_stop(job_queue *q);

#endif
