#include "cli/team.h"

#include <omp.h>

#include "core/platform/platform.h"

/* With more threads than cores, libgomp sleeps instead of spinning. So a spare one joins at first. */
void start_team(void)
{
    platform_cores cores;
    int threads = omp_get_max_threads();
    if (threads < 2 || omp_get_proc_bind() != omp_proc_bind_false || !platform_find_cores(&cores) ||
        cores.count != threads)
        return;
#pragma omp parallel num_threads(threads + 1)
    platform_pin_thread(&cores, omp_get_thread_num());
#pragma omp parallel num_threads(threads)
    {
#pragma omp barrier
        platform_unpin_thread(&cores);
    }
}
