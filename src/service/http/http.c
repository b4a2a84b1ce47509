/* HTTP by libmicrohttpd, with a thread for each connection, so that a request can simply wait for its job. */
#include "service/http/http.h"
#include "service/http/multipart.h"

#include <microhttpd.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/library.h"
#include "core/platform/platform.h"
#include "service/locked.h"

/* clang-format off */
#define MICROHTTPD_SYMBOLS(X) \
    X(MHD_start_daemon) X(MHD_quiesce_daemon) X(MHD_stop_daemon) X(MHD_get_connection_info) \
    X(MHD_get_connection_values) X(MHD_lookup_connection_value) \
    X(MHD_create_response_from_buffer) X(MHD_create_response_from_fd64) \
    X(MHD_add_response_header) X(MHD_queue_response) X(MHD_destroy_response)
/* clang-format on */

DECLARE_LIBRARY(mhd, MICROHTTPD_SYMBOLS);
DEFINE_LIBRARY(mhd, MICROHTTPD_SYMBOLS, MICROHTTPD_SONAME);

enum { MAX_CONNECTIONS = 200, UPLOADS_AT_ONCE = 4 };

/* A client that sends or reads a byte now and then earns no more time than this rate would need. */
#define SLOWEST_BYTES_PER_SECOND 1e5

/* The library times silence, in whole seconds. This times a request's arrival and its answer's departure. */
typedef struct {
    bool used;
    int socket;
    double deadline;
} watch;

struct http_server {
    service *service;
    struct MHD_Daemon *daemon;
    atomic_size_t arriving_bytes; /* held by requests that are not over */
    atomic_int answering;
    pthread_mutex_t lock;
    watch watches[MAX_CONNECTIONS + 1];
};

typedef struct {
    http_server *server;
    http_request request;
    multipart *form;
    size_t received;
    failure failed;
    bool is_answering;
} exchange;

static watch *watch_of(struct MHD_Connection *connection)
{
    return mhd.MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
}

static void set_deadline(http_server *server, struct MHD_Connection *connection, double more_seconds)
{
    watch *w = watch_of(connection);
    LOCKED(&server->lock);
    if (w)
        w->deadline = now_seconds() + server->service->config.client_seconds + more_seconds;
}

/* Time that was earned by sending fast cannot be saved up. */
static void extend_deadline(http_server *server, struct MHD_Connection *connection, size_t bytes)
{
    watch *w = watch_of(connection);
    LOCKED(&server->lock);
    if (w)
        w->deadline = fmin(w->deadline + (double)bytes / SLOWEST_BYTES_PER_SECOND,
                           now_seconds() + server->service->config.client_seconds);
}

static int socket_of(struct MHD_Connection *connection)
{
    return mhd.MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
}

static void on_connection(void *user, struct MHD_Connection *connection, void **slot,
                          enum MHD_ConnectionNotificationCode code)
{
    http_server *server = user;
    LOCKED(&server->lock);
    if (code != MHD_CONNECTION_NOTIFY_STARTED) {
        if (*slot)
            ((watch *)*slot)->used = false;
        return;
    }
    /* With megabytes queued in the system, a slow reader would look silent until most of them had gone. */
    platform_limit_unsent(socket_of(connection), 1 << 16);
    for (watch *w = server->watches; !*slot && w < server->watches + COUNT_OF(server->watches); w++) {
        if (!w->used) {
            *w = (watch){true, socket_of(connection), now_seconds() + server->service->config.client_seconds};
            *slot = w;
        }
    }
}

void http_tick(http_server *server)
{
    LOCKED(&server->lock);
    double now = now_seconds();
    for (watch *w = server->watches; w < server->watches + COUNT_OF(server->watches); w++) {
        if (server->service->stopping && isfinite(w->deadline))
            w->deadline = fmin(w->deadline, now + server->service->config.client_seconds);
        if (w->used && now > w->deadline)
            shutdown(w->socket, SHUT_RDWR);
    }
}

static enum MHD_Result send_answer(exchange *x, struct MHD_Connection *connection, http_answer *answer)
{
    static const char *const always[][2] = {
        {"Cache-Control", "no-store"},
        {"X-Content-Type-Options", "nosniff"},
        {"Referrer-Policy", "no-referrer"},
        {"Cross-Origin-Resource-Policy", "same-origin"},
        {"Content-Security-Policy",
         "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
    };
    struct stat about = {0};
    const char *text = answer->text ? (const char *)answer->text : "";
    bool from_file = answer->file.path[0] && fstat(answer->file.fd, &about) == 0;
    struct MHD_Response *response =
        from_file ? mhd.MHD_create_response_from_fd64((uint64_t)about.st_size, answer->file.fd)
                  : mhd.MHD_create_response_from_buffer(strlen(text), (void *)text, MHD_RESPMEM_PERSISTENT);
    if (!response || !from_file)
        memory_file_close(&answer->file);
    else
        memory_file_give_away(&answer->file);
    if (!response)
        return MHD_NO;
    if (answer->type)
        mhd.MHD_add_response_header(response, "Content-Type", answer->type);
    for (size_t i = 0; i < COUNT_OF(always); i++)
        mhd.MHD_add_response_header(response, always[i][0], always[i][1]);
    for (size_t i = 0; i < COUNT_OF(answer->headers) && answer->headers[i].name; i++)
        mhd.MHD_add_response_header(response, answer->headers[i].name, answer->headers[i].value);
    x->server->service->counts.responses[answer->status]++;
    set_deadline(x->server, connection, (double)about.st_size / SLOWEST_BYTES_PER_SECOND);
    enum MHD_Result result = mhd.MHD_queue_response(connection, answer->status, response);
    mhd.MHD_destroy_response(response);
    return result;
}

static enum MHD_Result keep_argument(void *user, enum MHD_ValueKind kind, const char *name, const char *value)
{
    (void)kind;
    exchange *x = user;
    http_request *r = &x->request;
    if (r->query_count == MAX_QUERY) {
        failure_keep(&x->failed, fail(VOLUTE_ERROR_OPTION, "more than %d options", MAX_QUERY));
    } else if (*name) {
        r->query[r->query_count].name = name;
        r->query[r->query_count++].value = value ? value : "true";
    }
    return MHD_YES;
}

static volute_status check_length(const service_config *config, double bytes)
{
    if (bytes <= (double)config->upload_bytes)
        return VOLUTE_OK;
    return fail(VOLUTE_ERROR_LIMIT, "the request is larger than this server's limit of %zu MB",
                config->upload_bytes >> 20);
}

static const char *header_of(struct MHD_Connection *connection, const char *name)
{
    return mhd.MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

/* With the headers in, and before any of the body is taken. */
static enum MHD_Result begin_exchange(exchange *x, struct MHD_Connection *connection, const char *method,
                                      const char *path)
{
    service *s = x->server->service;
    const char *length = header_of(connection, "Content-Length"),
               *type = header_of(connection, "Content-Type");
    http_answer answer = {0};
    x->request = (http_request){s,
                                socket_of(connection),
                                method,
                                path,
                                header_of(connection, "Host"),
                                header_of(connection, "Origin"),
                                header_of(connection, "Authorization"),
                                header_of(connection, "Sec-Fetch-Site"),
                                .form = NULL};
    if (!http_admit(&x->request, &answer))
        return send_answer(x, connection, &answer);
    if (length && check_length(&s->config, strtod(length, NULL)) != VOLUTE_OK) {
        answer_failure(&answer, VOLUTE_ERROR_LIMIT);
        return send_answer(x, connection, &answer);
    }
    mhd.MHD_get_connection_values(connection, MHD_GET_ARGUMENT_KIND, keep_argument, x);
    if (type && strncasecmp(type, "multipart/form-data", 19) == 0 &&
        failure_keep(&x->failed, upload_create(&x->request.form)) == VOLUTE_OK)
        failure_keep(&x->failed, multipart_create(&x->form, type, x->request.form));
    return MHD_YES;
}

/* After a failure the rest is read and dropped, so that the client gets to see the answer. */
static enum MHD_Result take_body(exchange *x, struct MHD_Connection *connection, const char *bytes,
                                 size_t size)
{
    const service_config *config = &x->server->service->config;
    x->received += size;
    if (atomic_fetch_add(&x->server->arriving_bytes, size) + size > UPLOADS_AT_ONCE * config->upload_bytes)
        failure_keep(&x->failed,
                     fail(VOLUTE_ERROR_MEMORY, "too many uploads are under way; try again shortly"));
    failure_keep(&x->failed, check_length(config, (double)x->received));
    if (!x->failed.status && x->form)
        failure_keep(&x->failed, multipart_take(x->form, bytes, size));
    extend_deadline(x->server, connection, size);
    return x->received / 2 > config->upload_bytes ? MHD_NO : MHD_YES;
}

static enum MHD_Result finish_exchange(exchange *x, struct MHD_Connection *connection)
{
    http_answer answer = {0};
    if (x->form && !x->failed.status)
        failure_keep(&x->failed, multipart_finish(x->form));
    x->is_answering = true;
    x->server->answering++;
    set_deadline(x->server, connection, INFINITY);
    if (x->server->service->stopping) {
        set_error("the server is shutting down");
        answer_error(&answer, 503);
    } else if (x->failed.status) {
        answer_failure(&answer, failure_raise(&x->failed));
    } else {
        http_route(&x->request, &answer);
    }
    return send_answer(x, connection, &answer);
}

static enum MHD_Result on_request(void *user, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *bytes, size_t *size,
                                  void **slot)
{
    (void)version;
    exchange *x = *slot;
    size_t taken = *size;
    *size = 0;
    if (x)
        return taken ? take_body(x, connection, bytes, taken) : finish_exchange(x, connection);
    if (ALLOCATE(x, 1) != VOLUTE_OK)
        return MHD_NO;
    *slot = x;
    x->server = user;
    set_deadline(x->server, connection, 0);
    return begin_exchange(x, connection, method, path);
}

static void on_completed(void *user, struct MHD_Connection *connection, void **slot,
                         enum MHD_RequestTerminationCode code)
{
    (void)code;
    http_server *server = user;
    exchange *x = *slot;
    set_deadline(server, connection, 0);
    if (!x)
        return;
    multipart_destroy(x->form);
    uploads_end_request(&server->service->uploads, x->request.form);
    server->arriving_bytes -= x->received;
    server->answering -= x->is_answering;
    release(slot);
}

volute_status http_start(service *s)
{
    TRY(mhd_load());
    TRY(ALLOCATE(s->http, 1));
    http_server *server = s->http;
    server->service = s;
    pthread_mutex_init(&server->lock, NULL);
    server->daemon = mhd.MHD_start_daemon(
        MHD_USE_THREAD_PER_CONNECTION | MHD_USE_INTERNAL_POLLING_THREAD | MHD_USE_POLL | MHD_USE_ITC, 0, NULL,
        NULL, on_request, server, MHD_OPTION_LISTEN_SOCKET, s->config.http_socket,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)MAX_CONNECTIONS, MHD_OPTION_CONNECTION_MEMORY_LIMIT,
        (size_t)1 << 18, MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)ceil(s->config.client_seconds),
        MHD_OPTION_NOTIFY_COMPLETED, on_completed, server, MHD_OPTION_NOTIFY_CONNECTION, on_connection,
        server, MHD_OPTION_END);
    return server->daemon ? VOLUTE_OK : fail(VOLUTE_ERROR_SYSTEM, "libmicrohttpd did not start");
}

void http_stop(http_server *server)
{
    if (server && server->daemon) {
        MHD_socket listener = mhd.MHD_quiesce_daemon(server->daemon);
        shutdown(listener, SHUT_RDWR);
        for (; server->answering > 0; usleep(10000))
            http_tick(server);
        mhd.MHD_stop_daemon(server->daemon);
        close(listener);
    }
    free(server);
}
