#include "core/contention.h"

#include <stdbool.h>
#include <sys/resource.h>

#include "core/numbers.h"

/* The window spans several ticks of the scheduler, which is when other threads' time is counted. */
#define WINDOW_SECONDS 0.025
#define SHORTEST_PAUSE 0.1
#define LONGEST_PAUSE 3.2
#define CONTENDED_SHARE 0.8

static usage usage_now(void)
{
    struct rusage r = {0};
    getrusage(RUSAGE_SELF, &r);
    return (usage){now_seconds(),
                   (double)(r.ru_utime.tv_sec + r.ru_stime.tv_sec) +
                       1e-6 * (double)(r.ru_utime.tv_usec + r.ru_stime.tv_usec),
                   r.ru_nivcsw};
}

static bool is_due(const contention *c, double now)
{
    return now - c->since.wall >= (c->allowed ? c->pause : WINDOW_SECONDS);
}

static int at_most_allowed(const contention *c, int wanted)
{
    return c->allowed ? MIN(c->allowed, wanted) : wanted;
}

int contention_update(contention *c, int wanted, usage now)
{
    if (!is_due(c, now.wall))
        return at_most_allowed(c, wanted);
    /* Threads that sleep of their own accord also use little time, but are seldom preempted. */
    double wall = now.wall - c->since.wall, cores = (now.cpu - c->since.cpu) / wall;
    bool is_contended = !c->allowed && c->since.wall > 0 && cores < CONTENDED_SHARE * wanted &&
                        (double)(now.preemptions - c->since.preemptions) > wanted * wall / WINDOW_SECONDS;
    if (!c->allowed)
        c->pause = is_contended ? clamp(4 * c->pause, SHORTEST_PAUSE, LONGEST_PAUSE) : c->pause / 2;
    c->allowed = is_contended ? MAX((int)(CONTENDED_SHARE * cores), 1) : 0;
    c->since = now;
    return at_most_allowed(c, wanted);
}

int usable_threads(int wanted)
{
    static _Thread_local contention own;
    if (wanted < 2)
        return wanted;
    return is_due(&own, now_seconds()) ? contention_update(&own, wanted, usage_now())
                                       : at_most_allowed(&own, wanted);
}
