#include "io/output/findings.h"

#include <string.h>

#include "core/text.h"

void findings_add(finding_summary *list, const volute_plan *plan)
{
    const volute_finding *found = NULL;
    for (size_t index = 0; (found = volute_plan_finding(plan, index)); index++) {
        size_t i = 0;
        while (i < list->count && strcmp(list->at[i].first.kind, found->kind) != 0)
            i++;
        if (i == FINDING_KINDS)
            continue;
        /* A warning takes the place of an earlier frame's remark of its kind. */
        if (i == list->count || (found->is_warning && !list->at[i].first.is_warning)) {
            list->at[i].frames = 0;
            list->at[i].text[0] = '\0';
            list->at[i].first = *found;
            list->at[i].first_frame = list->frames;
            APPEND(list->at[i].text, "%s", found->message);
            list->count += i == list->count;
        }
        list->at[i].frames += found->is_warning == list->at[i].first.is_warning;
    }
    list->frames++;
}

finding_line findings_line(const finding_summary *list, size_t index)
{
    size_t frames = list->at[index].frames;
    /* A few empty frames, as at the start of a series, are no fault of the scan. */
    bool is_lull = frames < list->frames && strcmp(list->at[index].first.kind, "no-signal") == 0;
    finding_line line = {list->at[index].first.is_warning && !is_lull, ""};
    if (list->frames > 1)
        APPEND(line.text, "in %zu of %zu frames, first in frame %zu: ", frames, list->frames,
               list->at[index].first_frame);
    APPEND(line.text, "%s", list->at[index].text);
    return line;
}

void findings_tell(const finding_summary *list, logger to)
{
    for (size_t i = 0; i < list->count; i++) {
        finding_line line = findings_line(list, i);
        /* The log has told of a fallback when it happened. */
        if (strcmp(list->at[i].first.kind, "fallback") != 0)
            log_line(to, line.is_warning ? VOLUTE_LOG_WARNING : VOLUTE_LOG_INFO, "%s", line.text);
    }
}

void findings_report(json *j, const char *key, const finding_summary *list, bool warnings)
{
    json_open(j, key, '[');
    for (size_t i = 0; i < list->count; i++) {
        finding_line line = findings_line(list, i);
        if (line.is_warning != warnings)
            continue;
        json_open(j, NULL, '{');
        json_text(j, "kind", list->at[i].first.kind);
        json_text(j, "message", line.text);
        json_count(j, "frames", list->at[i].frames);
        json_count(j, "count", list->at[i].first.count);
        json_numbers(j, "values", list->at[i].first.values, 2);
        json_close(j, '}');
    }
    json_close(j, ']');
}
