/* A source as the public API makes and fills it. */
#include "core/memory.h"
#include "core/text.h"
#include "io/formats/read.h"
#include "io/source/source.h"

volute_status volute_source_create(volute_source **source)
{
    return ALLOCATE(*source, 1);
}

void volute_source_destroy(volute_source *source)
{
    if (source)
        source_close(source);
    free(source);
}

/* Replaces *role by a name that lasts, if the source can take it next. */
static volute_status admit(const scan_source *source, const char **role)
{
    const volute_option_info *row = volute_option_find(*role);
    bool is_data = *role && strcmp(*role, "data") == 0;
    if (!is_data && !(row && row->type == VOLUTE_OPTION_ARRAY))
        return fail(VOLUTE_ERROR_OPTION, "'%.60s' is no role for a file or an array", *role ? *role : "");
    *role = is_data ? "data" : row->name;
    for (size_t i = 0; i < source->count; i++)
        if (strcmp(source->files[i].role, *role) == 0)
            return fail(VOLUTE_ERROR_OPTION, "the source has its '%s' already", *role);
    if (source->count ? is_data : word_index("data|traj", *role) < 0)
        return fail(VOLUTE_ERROR_OPTION, "the samples must come first, or without them the trajectory");
    return source->count < MAX_SOURCE_FILES
               ? VOLUTE_OK
               : fail(VOLUTE_ERROR_LIMIT, "a scan takes up to %d files", MAX_SOURCE_FILES);
}

volute_status volute_source_add_file(volute_source *source, const char *role, const char *path)
{
    SCOPED_BY(bundle_close) bundle *content = NULL;
    TRY(admit(source, &role));
    if (!path)
        return fail(VOLUTE_ERROR_OPTION, "'%s' needs a path", role);
    TRY(bundle_open(&content, path));
    source_add(source, role, content);
    content = NULL;
    return VOLUTE_OK;
}

/* An input knows which arrays are well formed. */
static volute_status check_array(const char *role, const volute_array *array)
{
    volute_input *input = NULL;
    TRY(volute_input_create(&input));
    volute_status status = volute_input_add(input, role, array);
    volute_input_destroy(input);
    return status;
}

volute_status volute_source_add_array(volute_source *source, const char *role, const volute_array *array)
{
    SCOPED_BY(bundle_close) bundle *content = NULL;
    TRY(admit(source, &role));
    TRY(check_array(role, array));
    volute_array whole = VOLUTE_ARRAY_INIT;
    memcpy(&whole, array, MIN(array->struct_size, sizeof whole));
    whole.struct_size = sizeof whole;
    const char *name = whole.name ? whole.name : role;
    TRY(bundle_create(&content, whole.source ? whole.source : name, NULL));
    TRY(bundle_add(content, name, whole));
    if (!whole.source)
        content->arrays->source = NULL;
    source_add(source, role, content);
    content = NULL;
    return VOLUTE_OK;
}

volute_status source_open_all(scan_source *source, const char *data, const file_request *request)
{
    if (data)
        TRY(volute_source_add_file(source, "data", data));
    const volute_option_info *row = NULL;
    for (size_t i = 0; (row = volute_option_at(i)); i++) {
        const char *path = NULL;
        for (size_t j = 0; j < request->given_count; j++)
            path = request->given[j].info == row ? request->given[j].text : path;
        if (path)
            TRY(volute_source_add_file(source, row->name, path));
    }
    return VOLUTE_OK;
}

void volute_source_set_time(volute_source *source, size_t time)
{
    source->has_time = true;
    source->time = time;
}

const volute_scan_info *volute_source_describe(const volute_source *source)
{
    return &source->info;
}

const volute_options *volute_source_options(const volute_source *source)
{
    return source->options;
}
