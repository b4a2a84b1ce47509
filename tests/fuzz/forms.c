/* The multipart parser, which here writes into a digest in place of an upload. */
#include "forms.h"

#include <string.h>

#include "core/memory.h"
#include "service/http/multipart.h"

volute_status upload_append(upload *u, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        u->bytes = 257 * u->bytes + ((const unsigned char *)bytes)[i] + 1;
    return VOLUTE_OK;
}

volute_status upload_begin_file(upload *u, const char *role, const char *name)
{
    TRY(upload_append(u, role, strlen(role) + 1));
    return upload_append(u, name, name ? strlen(name) + 1 : 0);
}

/* 0 if the form is refused. */
static size_t digest_of(const char *content_type, const char *body, size_t size, size_t piece)
{
    upload u = {.bytes = 1};
    multipart *m = NULL;
    volute_status status = multipart_create(&m, content_type, &u);
    for (size_t at = 0; at < size && !status; at += piece)
        status = multipart_take(m, body + at, MIN(piece, size - at));
    status = status ? status : multipart_finish(m);
    multipart_destroy(m);
    return status ? 0 : u.bytes;
}

void parse_form(const char *bytes, size_t size, size_t piece)
{
    const char *end = memchr(bytes, '\n', size);
    if (!end)
        return;
    char *content_type = strndup(bytes, (size_t)(end - bytes));
    size_t left = size - (size_t)(end + 1 - bytes);
    if (digest_of(content_type, end + 1, left, left) != digest_of(content_type, end + 1, left, piece))
        abort();
    free(content_type);
}
