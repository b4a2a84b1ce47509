/* What the parts of the service share. */
#ifndef SERVICE_STATE_H
#define SERVICE_STATE_H

#include "service/metrics.h"
#include "service/plans.h"
#include "service/queue.h"
#include "service/service.h"
#include "service/uploads.h"

typedef struct http_server http_server;
typedef struct mrd_server mrd_server;

struct service {
    service_config config;
    job_queue queue;
    plan_cache plans;
    upload_store uploads;
    metrics counts;
    atomic_bool stopping;
    http_server *http;
    mrd_server *mrd;
};

volute_status http_start(service *s);
void http_tick(http_server *server);
void http_stop(http_server *server);

volute_status mrd_start(service *s);
void mrd_stop(mrd_server *server);

#endif
