#ifndef RECON_PLAN_CONTEXT_H
#define RECON_PLAN_CONTEXT_H

#include "backend/backend.h"

struct volute_context {
    device *chosen;
    device *fallback; /* the CPU, if `chosen` is a GPU that "auto" picked; else NULL */
    int threads;
    volute_log_fn *log;
    void *user;
};

void context_log(const volute_context *context, volute_log_level level, const char *format, ...)
    PRINTF_LIKE(3);

#endif
