/* Where a run's notes and warnings go. */
#ifndef IO_LOGGER_H
#define IO_LOGGER_H

#include <volute/context.h>

#include "core/error.h"

typedef struct {
    volute_log_fn *log; /* or NULL */
    void *user;
} logger;

void log_line(logger to, volute_log_level level, const char *format, ...) PRINTF_LIKE(3);

#endif
