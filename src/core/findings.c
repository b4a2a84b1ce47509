#include "core/findings.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    volute_finding finding;
    char text[FINDING_TEXT_BYTES];
} entry;

volute_status finding_add(finding_list *list, volute_finding finding, const char *format, ...)
{
    size_t count = shared_bytes(*list) / sizeof(entry);
    SCOPED_ARRAY(longer);
    TRY(shared_create(&longer, count + 1, sizeof(entry)));
    entry *entries = longer.memory;
    if (count)
        memcpy(entries, list->memory, count * sizeof *entries);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(entries[count].text, sizeof entries->text, format, arguments);
    va_end(arguments);
    entries[count].finding = finding;
    for (size_t i = 0; i <= count; i++)
        entries[i].finding.message = entries[i].text;
    shared_assign(list, longer);
    return VOLUTE_OK;
}

volute_status finding_add_all(finding_list *list, finding_list more, const char *except)
{
    const volute_finding *next = NULL;
    for (size_t i = 0; (next = finding_at(more, i)); i++)
        if (!except || strcmp(next->kind, except) != 0)
            TRY(finding_add(list, *next, "%s", next->message));
    return VOLUTE_OK;
}

const volute_finding *finding_at(finding_list list, size_t index)
{
    return index < shared_bytes(list) / sizeof(entry) ? &((const entry *)list.memory)[index].finding : NULL;
}
