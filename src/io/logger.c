#include "io/logger.h"

#include <stdarg.h>
#include <stdio.h>

void log_line(logger to, volute_log_level level, const char *format, ...)
{
    char line[2 * MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    for (char *c = line; *c; c++)
        if ((unsigned char)*c < ' ')
            *c = ' ';
    if (to.log)
        to.log(to.user, level, line);
}
