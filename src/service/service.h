/* The server: HTTP and MRD in front, and one bounded queue that feeds the devices. */
#ifndef SERVICE_SERVICE_H
#define SERVICE_SERVICE_H

#include <volute/volute.h>

#include "core/error.h"
#include "io/mrd_image_kind.h"

/* Everything that it points to outlives the service. */
typedef struct {
    int http_socket, mrd_socket; /* listening; the service takes them. mrd_socket may be -1 */
    bool on_loopback;
    const char *token;         /* or NULL */
    const char *allowed_hosts; /* "a|b", or NULL */
    volute_context *const *contexts;
    size_t context_count;
    const volute_options *defaults;
    mrd_image_kind mrd_image;

    size_t queue_length;
    size_t upload_bytes; /* of a request, of an answer, and of the readouts that a stream may have waiting */
    size_t scan_bytes, plan_bytes; /* the two caches */
    double job_seconds, client_seconds;
    char *const *reader_command; /* runs transcribe_standard_input() in a new process */
} service_config;

typedef struct service service;

/* Stop it after a failure too. */
volute_status service_start(service **started, const service_config *config);

/* Call a few times a second. It drops clients that are out of time. */
void service_tick(service *s);

/* Refuses new work, finishes what was accepted, answers it, and frees everything. Accepts NULL. */
void service_stop(service *s);

/* The other process of service/isolated_reader.h. */
volute_status transcribe_standard_input(void);

#endif
