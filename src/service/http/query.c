/* The query string, read against the table of options. */
#include <string.h>

#include "core/memory.h"
#include "core/text.h"
#include "service/client_options.h"
#include "service/http/http.h"

const char *query_value(const http_request *request, const char *name)
{
    for (size_t i = request->query_count; i-- > 0;)
        if (strcmp(request->query[i].name, name) == 0)
            return request->query[i].value;
    return NULL;
}

/* The value of an array's option names a variable, unless it is one of the option's own words. */
static const char *variable_for(void *request, const char *role)
{
    const volute_option_info *info = volute_option_find(role);
    const char *value = query_value(request, role);
    return value && info && word_index(info->choices, value) >= 0 ? NULL : value;
}

/* `own` are the names that the route reads itself. */
static volute_status read_options(const http_request *request, const char *own, volute_options **options)
{
    TRY(volute_options_create(options, request->service->config.defaults));
    for (size_t i = 0; i < request->query_count; i++) {
        const char *name = request->query[i].name;
        const volute_option_info *info = volute_option_find(name);
        bool names_variable = info && info->type == VOLUTE_OPTION_ARRAY &&
                              word_index(info->choices, request->query[i].value) < 0;
        if (word_index(own, name) < 0)
            TRY(client_set_option(*options, name, names_variable ? NULL : request->query[i].value));
    }
    return VOLUTE_OK;
}

volute_status query_source(const http_request *request, const upload *u, scan_source *source)
{
    SCOPED volute_options *options = NULL;
    TRY(read_options(request, "data|format|view|window|bits|warm", &options));
    TRY(upload_as_source(u, source, variable_for, (void *)request));
    return volute_source_read(source, options);
}

volute_status query_encodings(const http_request *request, const upload *u, scan_source *source,
                              encoding_list *encodings)
{
    SCOPED volute_options *options = NULL;
    TRY(read_options(request, "data|format|window|venc|threshold", &options));
    TRY(upload_as_source(u, source, variable_for, (void *)request));
    return encodings_find(encodings, source, 1, options);
}
