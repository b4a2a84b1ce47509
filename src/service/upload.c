/* One upload: its files, and their parsing. */
#include <string.h>

#include "core/memory.h"
#include "core/text.h"
#include "io/formats/read.h"
#include "service/isolated_reader.h"
#include "service/uploads.h"

volute_status upload_create(upload **created)
{
    TRY(ALLOCATE(*created, 1));
    (*created)->users = 1;
    return VOLUTE_OK;
}

volute_status upload_begin_file(upload *u, const char *role, const char *name)
{
    const volute_option_info *info = volute_option_find(role);
    if (strcmp(role, "data") != 0 && (!info || info->type != VOLUTE_OPTION_ARRAY))
        return fail(VOLUTE_ERROR_OPTION,
                    "the form has a field '%.40s'; its fields are files, such as data and traj, and options "
                    "go in the query",
                    role);
    if (u->count == MAX_UPLOAD_FILES)
        return fail(VOLUTE_ERROR_LIMIT, "more than %d files", MAX_UPLOAD_FILES);
    upload_file *file = &u->files[u->count++];
    file->role = info ? info->name : "data";
    for (const char *c = name ? name : ""; *c; c++)
        name = *c == '/' || *c == '\\' ? c + 1 : name;
    name = name && *name ? name : file->role;
    /* The end of a long name has the file's ending. */
    APPEND(file->name, "%s",
           name + (strlen(name) < sizeof file->name ? 0 : strlen(name) - sizeof file->name + 1));
    return VOLUTE_OK;
}

volute_status upload_append(upload *u, const void *bytes, size_t size)
{
    upload_file *file = &u->files[u->count - 1];
    TRY(grow(&file->bytes, &file->capacity, file->size + size + 1, 1));
    memcpy(file->bytes + file->size, bytes, size);
    file->size += size;
    u->bytes += size;
    return VOLUTE_OK;
}

/* BART's pair and NIfTI with its sidecar are two files, of which this one describes the other. */
static bool is_header(const upload_file *file)
{
    return ends_with(file->name, ".hdr") || ends_with(file->name, ".json");
}

/* The role's header, or its other file; fails if there are two. */
static volute_status find_file(const upload *u, const char *role, bool header, const upload_file **found)
{
    *found = NULL;
    for (const upload_file *file = u->files; file < u->files + u->count; file++) {
        if (strcmp(file->role, role) != 0 || is_header(file) != header)
            continue;
        if (*found)
            return fail(VOLUTE_ERROR_INPUT, "both %s and %s were sent as '%s'", (*found)->name, file->name,
                        role);
        *found = file;
    }
    return VOLUTE_OK;
}

static volute_status parse_file(upload *u, upload_file *file, const service_config *config)
{
    const upload_file *header = NULL, *body = NULL;
    TRY(find_file(u, file->role, true, &header));
    TRY(find_file(u, file->role, false, &body));
    if (header && ends_with(header->name, ".json") && !(body && nifti_stem(body->name)))
        return fail(VOLUTE_ERROR_INPUT, "%s can serve only as the sidecar of a NIfTI file; send both as '%s'",
                    header->name, file->role);
    if (!body || (!header && ends_with(body->name, ".cfl")))
        return fail(VOLUTE_ERROR_INPUT, "%s is half of a BART pair; send the .cfl and the .hdr, both as '%s'",
                    file->name, file->role);
    if (file == header)
        return VOLUTE_OK;
    TRY(bundle_create(&file->content, file->name, NULL));
    bundle *b = file->content;
    b->file = (blob){.bytes = file->bytes, .size = file->size};
    b->limit = config->scan_bytes - MIN(u->unpacked, config->scan_bytes);
    if (!header && reader_may_crash(&b->file)) {
        TRY(bundle_read_isolated(b, config));
        release(&file->bytes);
        u->bytes = u->bytes - file->size + b->file.size;
        u->unpacked += b->file.size;
    } else {
        TRY(bundle_read(b, header ? &(blob){.bytes = header->bytes, .size = header->size} : NULL));
    }
    u->bytes += b->unpacked_bytes;
    u->unpacked += b->unpacked_bytes;
    return VOLUTE_OK;
}

volute_status upload_parse(upload *u, const service_config *config)
{
    const upload_file *data = NULL;
    for (size_t i = 0; i < u->count; i++)
        TRY(parse_file(u, &u->files[i], config));
    TRY(find_file(u, "data", false, &data));
    return data ? VOLUTE_OK : fail(VOLUTE_ERROR_INPUT, "no file of samples was sent as 'data'");
}

/* A role with no file of its own may name a variable in the samples' file. */
static volute_status add_role(const upload *u, scan_source *source, const char *role, const char *variable)
{
    const upload_file *file = NULL;
    TRY(find_file(u, role, false, &file));
    if (!file && variable)
        TRY(find_file(u, "data", false, &file));
    if (!file)
        return VOLUTE_OK;
    bundle *view = NULL;
    volute_status status = bundle_select(&view, file->content, variable);
    source_add(source, role, view);
    return status;
}

volute_status upload_as_source(const upload *u, scan_source *source,
                               const char *(*variable)(void *user, const char *role), void *user)
{
    TRY(add_role(u, source, "data", variable(user, "data")));
    const volute_option_info *info = NULL;
    for (size_t i = 0; (info = volute_option_at(i)); i++)
        if (info->type == VOLUTE_OPTION_ARRAY)
            TRY(add_role(u, source, info->name, variable(user, info->name)));
    return VOLUTE_OK;
}
