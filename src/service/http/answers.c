#include <stdarg.h>

#include "io/json.h"
#include "service/http/http.h"

FILE *answer_body(http_answer *answer, unsigned status, const char *type)
{
    memory_file_close(&answer->file);
    *answer = (http_answer){.status = status, .type = type};
    FILE *stream =
        memory_file_open(&answer->file, NULL, 0) == VOLUTE_OK ? memory_file_stream(&answer->file) : NULL;
    if (!stream) {
        memory_file_close(&answer->file);
        answer->status = 500;
    }
    return stream;
}

void answer_header(http_answer *answer, const char *name, const char *format, ...)
{
    size_t slot = 0;
    while (answer->headers[slot].name && slot + 1 < COUNT_OF(answer->headers))
        slot++;
    va_list arguments;
    va_start(arguments, format);
    answer->headers[slot].name = name;
    vsnprintf(answer->headers[slot].value, sizeof answer->headers[slot].value, format, arguments);
    va_end(arguments);
}

void answer_error(http_answer *answer, unsigned status)
{
    failure said = {0};
    failure_keep(&said, VOLUTE_ERROR_INPUT);
    json j = {.stream = answer_body(answer, status, "application/json")};
    if (!j.stream)
        return;
    json_open(&j, NULL, '{');
    json_text(&j, "error", said.message);
    if (said.option[0]) {
        json_open(&j, "question", '{');
        json_text(&j, "option", said.option);
        json_words(&j, "choices", said.choices);
        json_close(&j, '}');
    }
    json_close(&j, '}');
    fclose(j.stream);
    if (status == 503)
        answer_header(answer, "Retry-After", "1");
}

void answer_failure(http_answer *answer, volute_status status)
{
    static const unsigned codes[] = {
        [VOLUTE_ERROR_OPTION] = 400, [VOLUTE_ERROR_INPUT] = 400,  [VOLUTE_ERROR_AMBIGUOUS] = 422,
        [VOLUTE_ERROR_LIMIT] = 413,  [VOLUTE_ERROR_MEMORY] = 503, [VOLUTE_ERROR_DEVICE] = 500,
        [VOLUTE_ERROR_SYSTEM] = 500, [VOLUTE_CANCELLED] = 499};
    answer_error(answer, codes[status]);
}
