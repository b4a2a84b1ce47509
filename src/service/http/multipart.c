#include "service/http/multipart.h"

#include <string.h>
#include <strings.h>

#include "core/memory.h"
#include "core/text.h"

enum { VALUE_BYTES = 256, HELD_BYTES = 1 << 16 };

struct multipart {
    upload *u;
    enum { IN_PREAMBLE, AFTER_BOUNDARY, IN_HEADERS, IN_BODY, AT_END } state;
    char delimiter[VALUE_BYTES + 4], name[VALUE_BYTES], filename[VALUE_BYTES];
    size_t count;
    char held[HELD_BYTES];
};

static volute_status malformed(void)
{
    return fail(VOLUTE_ERROR_INPUT, "the multipart form is cut short or malformed");
}

/* Leaves `value` as it is if the header has no such parameter. */
static void find_parameter(const char *header, const char *name, char value[VALUE_BYTES])
{
    for (const char *at = header; (at = strchr(at, ';'));) {
        at += 1 + strspn(at + 1, " \t");
        bool is_wanted = strcspn(at, "=; \t") == strlen(name) && strncasecmp(at, name, strlen(name)) == 0;
        at += strcspn(at, "=;");
        at += strspn(at, "= \t");
        bool is_quoted = *at == '"';
        at += is_quoted;
        size_t length = strcspn(at, is_quoted ? "\"" : "; \t");
        if (is_wanted)
            snprintf(value, VALUE_BYTES, "%.*s", (int)length, at);
        at += length;
    }
}

volute_status multipart_create(multipart **created, const char *content_type, upload *u)
{
    char boundary[VALUE_BYTES] = "";
    find_parameter(content_type, "boundary", boundary);
    if (!*boundary)
        return fail(VOLUTE_ERROR_INPUT, "the Content-Type header names no usable boundary");
    TRY(ALLOCATE(*created, 1));
    multipart *m = *created;
    m->u = u;
    APPEND(m->delimiter, "\r\n--%s", boundary);
    APPEND(m->held, "\r\n"); /* the first boundary needs no line before it */
    m->count = 2;
    return VOLUTE_OK;
}

static volute_status take_content(multipart *m, const char *at, size_t left, size_t *used)
{
    size_t length = strlen(m->delimiter);
    const char *end = memmem(at, left, m->delimiter, length);
    *used = end ? (size_t)(end - at) : left - MIN(left, length);
    if (m->state == IN_BODY && *used)
        TRY(upload_append(m->u, at, *used));
    *used += end ? length : 0;
    m->state = end ? AFTER_BOUNDARY : m->state;
    return VOLUTE_OK;
}

static volute_status take_line(multipart *m, char *at, size_t left, size_t *used)
{
    char *end = memmem(at, left, "\r\n", 2);
    if (m->state == AFTER_BOUNDARY && left >= 2 && memcmp(at, "--", 2) == 0)
        m->state = AT_END;
    if (!end || m->state == AT_END)
        return VOLUTE_OK;
    *end = '\0';
    *used = (size_t)(end - at) + 2;
    if (m->state == AFTER_BOUNDARY) {
        m->state = IN_HEADERS;
        *m->name = *m->filename = '\0';
        return at[strspn(at, " \t")] ? malformed() : VOLUTE_OK;
    }
    if (strncasecmp(at, "Content-Disposition:", 20) == 0) {
        find_parameter(at, "name", m->name);
        find_parameter(at, "filename", m->filename);
    }
    if (end > at)
        return VOLUTE_OK;
    m->state = IN_BODY;
    return upload_begin_file(m->u, m->name, *m->filename ? m->filename : NULL);
}

volute_status multipart_take(multipart *m, const char *bytes, size_t size)
{
    while (size && m->state != AT_END) {
        size_t taken = MIN(size, HELD_BYTES - m->count), done = 0;
        if (!taken) /* a header has no end */
            return malformed();
        memcpy(m->held + m->count, bytes, taken);
        m->count += taken;
        bytes += taken;
        size -= taken;
        for (size_t used = 1; used && m->state != AT_END; done += used) {
            used = 0;
            TRY(m->state == IN_PREAMBLE || m->state == IN_BODY
                    ? take_content(m, m->held + done, m->count - done, &used)
                    : take_line(m, m->held + done, m->count - done, &used));
        }
        m->count -= done;
        memmove(m->held, m->held + done, m->count);
    }
    return VOLUTE_OK;
}

volute_status multipart_finish(const multipart *m)
{
    return m->state == AT_END ? VOLUTE_OK : malformed();
}

void multipart_destroy(multipart *m)
{
    free(m);
}
