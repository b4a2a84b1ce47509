#include "scan/findings.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "core/text.h"

void scan_findings_add(scan_findings *list, const char *kind, bool is_warning, const char *format, ...)
{
    char text[sizeof *list->texts];
    size_t at = 0;
    while (at < list->count && strcmp(list->at[at].kind, kind) != 0)
        at++;
    if (at == MAX_SCAN_FINDINGS)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    APPEND(list->texts[at], "%s%s", at < list->count ? "; " : "", text);
    list->at[at] = (volute_finding){
        .kind = kind, .is_warning = is_warning || list->at[at].is_warning, .message = list->texts[at]};
    list->count += at == list->count;
}
