#include <omp.h>

#include "core/memory.h"
#include "service/state.h"

volute_status service_start(service **started, const service_config *config)
{
    TRY(ALLOCATE(*started, 1));
    service *s = *started;
    s->config = *config;
    plan_cache_start(&s->plans, config->plan_bytes);
    uploads_start(&s->uploads, config);
    TRY(queue_start(&s->queue, config));
    TRY(uploads_add_demo(&s->uploads));
    /* libgomp would count the idle threads that this left behind. With more threads than cores it sleeps at
     * every barrier instead of spinning. */
    omp_pause_resource_all(omp_pause_soft);
    TRY(http_start(s));
    return config->mrd_socket >= 0 ? mrd_start(s) : VOLUTE_OK;
}

void service_tick(service *s)
{
    http_tick(s->http);
}

void service_stop(service *s)
{
    if (!s)
        return;
    s->stopping = true;
    mrd_stop(s->mrd);
    http_stop(s->http);
    queue_stop(&s->queue);
    uploads_stop(&s->uploads);
    plan_cache_stop(&s->plans);
    free(s);
}
