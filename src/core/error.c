#include "core/error.h"

#include <stdarg.h>
#include <stdio.h>

static _Thread_local failure latest;
static _Thread_local volute_question question;

const char *volute_version(void)
{
    return VOLUTE_VERSION;
}

const char *volute_last_error(void)
{
    return latest.message;
}

const volute_question *volute_last_question(void)
{
    question = (volute_question){latest.option, latest.choices};
    return latest.option[0] ? &question : NULL;
}

void set_error(const char *format, ...)
{
    failure next = {0};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(next.message, sizeof next.message, format, arguments);
    va_end(arguments);
    /* Names come from files, and must neither break the line nor drive a terminal. */
    for (char *c = next.message; *c; c++)
        if ((unsigned char)*c < ' ' || *c == 0x7f)
            *c = ' ';
    latest = next;
}

void set_question(const char *option, const char *choices)
{
    snprintf(latest.option, sizeof latest.option, "%s", option);
    snprintf(latest.choices, sizeof latest.choices, "%s", choices);
}

void set_cause(failure_cause cause)
{
    latest.cause = cause;
}

failure_cause last_cause(void)
{
    return latest.cause;
}

volute_status failure_keep(failure *kept, volute_status status)
{
    if (kept->status == VOLUTE_OK && status != VOLUTE_OK) {
        *kept = latest;
        kept->status = status;
    }
    return status;
}

volute_status failure_raise(const failure *kept)
{
    if (kept->status != VOLUTE_OK)
        latest = *kept;
    return kept->status;
}
