#ifndef RECON_PLAN_CONTEXT_H
#define RECON_PLAN_CONTEXT_H

#include <pthread.h>
#include <string.h>

#include "backend/backend.h"
#include "core/findings.h"

typedef struct {
    device *opened; /* NULL until it is needed, and if that failed */
    int index;      /* as opencl_open() takes it */
    bool was_tried;
} candidate_device;

struct volute_context {
    device *chosen;
    /* With "auto" these are the GPUs, the fastest first, and then the CPU. Otherwise there are none. */
    candidate_device candidates[MAX_DEVICES + 1];
    size_t candidate_count;
    pthread_mutex_t lock;              /* guards their opening */
    char fallback[FINDING_TEXT_BYTES]; /* why the fastest GPU did not open, or empty */
    int fft;
    int threads;
    volute_log_fn *log;
    void *user;
};

/* Returns the device that takes over from one that has just failed, or NULL if there is none. It logs why,
 * and writes the same line to `warning`. */
device *context_device_after(volute_context *context, const device *failed, char warning[FINDING_TEXT_BYTES]);

void context_log(const volute_context *context, volute_log_level level, const char *format, ...)
    PRINTF_LIKE(3);

#endif
