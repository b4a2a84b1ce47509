#include "cli/team.h"

#include <omp.h>
#include <sched.h>

/* With more threads than cores, libgomp sleeps instead of spinning. So a spare one joins at first. */
void start_team(void)
{
    cpu_set_t all;
    int threads = omp_get_max_threads(), home = sched_getcpu();
    if (threads < 2 || home < 0 || omp_get_proc_bind() != omp_proc_bind_false ||
        sched_getaffinity(0, sizeof all, &all) != 0 || CPU_COUNT(&all) != threads)
        return;
#pragma omp parallel num_threads(threads + 1)
    {
        int core = home;
        for (int steps = omp_get_thread_num(); steps > 0; steps -= CPU_ISSET((size_t)core, &all) != 0)
            core = (core + 1) % CPU_SETSIZE;
        cpu_set_t one;
        CPU_ZERO(&one);
        CPU_SET((size_t)core, &one);
        sched_setaffinity(0, sizeof one, &one);
    }
#pragma omp parallel num_threads(threads)
    {
#pragma omp barrier
        sched_setaffinity(0, sizeof all, &all);
    }
}
