#include "core/contention.h"

#include <sys/resource.h>

#include "core/numbers.h"

/* The window spans several ticks of the scheduler, which is when other threads' time is counted. */
#define WINDOW_SECONDS 0.025
#define RETRY_SECONDS 1.0
#define CONTENDED_SHARE 0.8

usage usage_now(void)
{
    struct rusage r = {0};
    getrusage(RUSAGE_SELF, &r);
    return (usage){now_seconds(),
                   (double)(r.ru_utime.tv_sec + r.ru_stime.tv_sec) +
                       1e-6 * (double)(r.ru_utime.tv_usec + r.ru_stime.tv_usec),
                   r.ru_nivcsw};
}

int contention_update(contention *c, usage now)
{
    double wall = now.wall - c->since.wall;
    if (wall < (c->threads < c->wanted ? RETRY_SECONDS : WINDOW_SECONDS))
        return c->threads;
    /* Threads that sleep of their own accord also use little time, but are not preempted. */
    double cores = (now.cpu - c->since.cpu) / wall;
    bool is_contended = c->threads == c->wanted && cores < CONTENDED_SHARE * c->wanted &&
                        now.preemptions - c->since.preemptions > c->wanted;
    c->threads = is_contended ? MAX((int)(CONTENDED_SHARE * cores), 1) : c->wanted;
    c->since = now;
    return c->threads;
}
