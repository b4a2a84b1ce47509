/* A failure is a status code and a line of text that belongs to the calling thread. */
#ifndef CORE_ERROR_H
#define CORE_ERROR_H

#include <volute/base.h>

#define PRINTF_LIKE(index) __attribute__((format(printf, index, (index) + 1)))

enum { MESSAGE_BYTES = 1024 };

/* libvolute-io has its own copy of the routines of src/core that keep no state. It takes the others from
 * libvolute, which exports them under names that are no part of the API. */
#define ONE_COPY __attribute__((visibility("default")))
#define set_error volute_private_set_error
#define set_question volute_private_set_question
#define set_cause volute_private_set_cause
#define last_cause volute_private_last_cause
#define failure_keep volute_private_failure_keep
#define failure_raise volute_private_failure_raise

/* The arguments may include volute_last_error(). */
ONE_COPY void set_error(const char *format, ...) PRINTF_LIKE(1);
ONE_COPY void set_question(const char *option, const char *choices);

#define fail(status, ...) (set_error(__VA_ARGS__), (status))
#define ask(option, choices, ...)                                                                            \
    (set_error(__VA_ARGS__), set_question(option, choices), VOLUTE_ERROR_AMBIGUOUS)

#define TRY(call)                                                                                            \
    do {                                                                                                     \
        volute_status tried_ = (call);                                                                       \
        if (tried_ != VOLUTE_OK)                                                                             \
            return tried_;                                                                                   \
    } while (0)

/* This says why a device failed, as far as its driver tells. */
typedef enum {
    CAUSE_OTHER,
    CAUSE_MEMORY,   /* it had too little, so smaller work may succeed */
    CAUSE_RESOURCES /* drivers give one code for a lack of memory and for a kernel's fault */
} failure_cause;

/* The cause belongs to this thread's text, and set_error() resets it. */
ONE_COPY void set_cause(failure_cause cause);
ONE_COPY failure_cause last_cause(void);

#define fail_device(cause, ...) (set_error(__VA_ARGS__), set_cause(cause), VOLUTE_ERROR_DEVICE)

static inline bool is_shortage(volute_status status)
{
    return status == VOLUTE_ERROR_DEVICE && last_cause() == CAUSE_MEMORY;
}

/* A failure on its way to another thread, or past calls that may overwrite its text. */
typedef struct {
    volute_status status;
    failure_cause cause;
    char message[MESSAGE_BYTES], option[32], choices[MESSAGE_BYTES];
} failure;

/* Keeps the first status that is not VOLUTE_OK, with this thread's text. Returns `status`. */
ONE_COPY volute_status failure_keep(failure *kept, volute_status status);

/* Makes the kept text this thread's again, and returns the kept status. */
ONE_COPY volute_status failure_raise(const failure *kept);

#endif
