/* The headers that say how an image was made. */
#include <string.h>

#include "core/numbers.h"
#include "service/http/http.h"

enum { HEADER_BYTES = sizeof((http_answer *)0)->headers->value };

static json begin_header(char text[HEADER_BYTES], char bracket)
{
    json j = {.stream = fmemopen(text, HEADER_BYTES, "w"), .is_compact = true};
    json_open(&j, NULL, bracket);
    return j;
}

static void end_header(json *j, char bracket, const char *text, const char *name, http_answer *answer)
{
    json_close(j, bracket);
    if (j->stream && fclose(j->stream) == 0)
        answer_header(answer, name, "%s", text);
}

static void add_result(const run_record *run, http_answer *answer)
{
    enum { POINTS = 100 };
    const volute_result *r = &run->first;
    const struct {
        const char *name;
        double value;
    } settings[] = {{"lambda1", r->lambda1}, {"alpha1", r->alpha1},      {"lambda0", r->lambda0},
                    {"alpha0", r->alpha0},   {"lambda-t", r->lambda_t},  {"alpha-t", r->alpha_t},
                    {"scale", r->scale},     {"tolerance", r->tolerance}};
    char text[HEADER_BYTES] = "";
    json j = begin_header(text, '{');
    json_number(&j, "iterations", r->iterations);
    json_flag(&j, "converged", run->all_converged);
    json_number(&j, "seconds", run->total_seconds);
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        if (!isnan(settings[i].value))
            json_number(&j, settings[i].name, settings[i].value);
    json_open(&j, "criterion", '[');
    for (int i = 0, shown = MIN(r->iterations, POINTS); i < shown; i++)
        json_number(&j, NULL, r->criterion[shown > 1 ? (long)i * (r->iterations - 1) / (shown - 1) : 0]);
    json_close(&j, ']');
    end_header(&j, '}', text, "Volute-Result", answer);
}

/* The warnings come last, and must fit. */
static void add_findings(const finding_summary *list, http_answer *answer)
{
    enum { AROUND_MESSAGE = 80 };
    size_t first = list->count;
    for (size_t bytes = 0; first > 0; first--)
        if ((bytes += strlen(findings_line(list, first - 1).text) + AROUND_MESSAGE) >= HEADER_BYTES)
            break;
    char text[HEADER_BYTES] = "";
    json j = begin_header(text, '[');
    for (size_t i = first; i < list->count; i++) {
        finding_line line = findings_line(list, i);
        json_open(&j, NULL, '{');
        json_text(&j, "kind", list->at[i].first.kind);
        json_flag(&j, "warning", line.is_warning);
        json_text(&j, "message", line.text);
        json_close(&j, '}');
    }
    end_header(&j, ']', text, "Volute-Findings", answer);
}

void answer_describe_run(http_answer *answer, const run_record *run)
{
    add_result(run, answer);
    add_findings(&run->findings, answer);
}
