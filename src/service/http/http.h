/* A request and its answer, as the routes see them. Only http.c knows libmicrohttpd. */
#ifndef SERVICE_HTTP_HTTP_H
#define SERVICE_HTTP_HTTP_H

#include "io/memory_file.h"
#include "io/output/report.h"
#include "io/source/encodings.h"
#include "service/state.h"

enum { MAX_QUERY = 64 };

typedef struct {
    service *service;
    int socket;
    const char *method, *path;
    const char *host, *origin, *authorization, *fetch_site; /* headers, or NULL */
    struct {
        const char *name, *value;
    } query[MAX_QUERY];
    size_t query_count;
    upload *form; /* its files, not yet parsed; NULL if it has none */
} http_request;

typedef struct {
    unsigned status;
    const char *type;
    const unsigned char *text; /* a constant body; else it is `file`, if that is open */
    memory_file file;
    struct {
        const char *name;
        char value[2400];
    } headers[4];
} http_answer;

/* access.c: false, with the answer, if the request may not go on. */
bool http_admit(const http_request *request, http_answer *answer);

/* routes.c */
void http_route(http_request *request, http_answer *answer);

/* answers.c. Both replace the answer with an error whose text is volute_last_error(). */
void answer_error(http_answer *answer, unsigned status);
void answer_failure(http_answer *answer, volute_status status);

/* A stream for the answer's body, or NULL. Close it before returning. */
FILE *answer_body(http_answer *answer, unsigned status, const char *type);
void answer_header(http_answer *answer, const char *name, const char *format, ...) PRINTF_LIKE(3);

/* headers.c */
void answer_describe_run(http_answer *answer, const run_record *run);

/* query.c. The last value counts. */
const char *query_value(const http_request *request, const char *name);

/* Interprets an upload under the server's defaults and the query's options. */
volute_status query_source(const http_request *request, const upload *u, scan_source *source);

/* Does the same for a flow scan, and pairs its frames. */
volute_status query_encodings(const http_request *request, const upload *u, scan_source *source,
                              encoding_list *encodings);

/* jobs.c */
typedef enum {
    WANT_IMAGE,
    WANT_RESIDUAL,
    WANT_FIELD,
    WANT_MAPS,
    WANT_PARAMETERS,
    WANT_FRAMES,
    WANT_FAT_FRACTION,
    WANT_VELOCITY,
    WANT_PSF,
    WANT_TRAJECTORY, /* the nominal one */
    WANT_USED_TRAJECTORY
} wanted_result;
void answer_with_job(const http_request *request, upload *u, wanted_result wanted, http_answer *answer);

#endif
