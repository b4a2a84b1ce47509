/* What a run was asked for, beside the library's options: the files to read and write, and their style. */
#ifndef IO_REQUEST_H
#define IO_REQUEST_H

#include <string.h>

#include "core/value.h"

enum { MAX_OUTPUTS = 16, MAX_GIVEN = 96 };

typedef struct {
    const volute_option_info *info;
    const char *text;
} given_option;

/* A request owns nothing. */
typedef struct {
    const given_option *given;
    const char *const *operands, *const *outputs;
    size_t given_count, operand_count, output_count;
} file_request;

/* Returns the text that was given last for that name, or NULL. */
static inline const char *request_text(const file_request *request, const char *name)
{
    for (size_t i = request->given_count; i-- > 0;)
        if (strcmp(request->given[i].info->name, name) == 0)
            return request->given[i].text;
    return NULL;
}

#endif
