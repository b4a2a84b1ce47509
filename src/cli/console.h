/* Messages and progress on standard error, and what happens on a signal. */
#ifndef CLI_CONSOLE_H
#define CLI_CONSOLE_H

#include <volute/volute.h>

#include "core/error.h"
#include "io/logger.h"

void console_start(bool be_quiet);

/* Notes are dropped by --quiet, and warnings are not. */
void note(const char *format, ...) PRINTF_LIKE(1);
void warn(const char *format, ...) PRINTF_LIKE(1);
volute_log_fn console_log;
#define CONSOLE ((logger){console_log, NULL})

/* One line that is redrawn, only on a terminal and only once a run has taken a while. */
void show_progress(double fraction, const char *format, ...) PRINTF_LIKE(2);
void clear_progress(void);
volute_progress_fn show_iteration;

/* Until this is called, Ctrl-C removes the temporary files and exits with 130. After it, the run completes,
 * so that it never leaves some outputs new and others old. */
void commit_to_finishing(void);

#endif
