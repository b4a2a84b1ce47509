/* The platform's functions on Linux. */
#include "core/platform/platform.h"

#include <errno.h>
#include <glob.h>
#include <limits.h>
#include <malloc.h>
#include <math.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include "core/numbers.h"
#include "core/text.h"

/* A container or a cluster's job is killed when it passes the limit of its control group, or of one above it.
 */
double platform_memory_limit(void)
{
    char line[PATH_MAX] = "", folder[PATH_MAX] = "";
    double least = INFINITY;
    FILE *groups = fopen("/proc/self/cgroup", "re");
    while (groups && !*folder && fgets(line, sizeof line, groups))
        if (strncmp(line, "0::", 3) == 0)
            APPEND(folder, "/sys/fs/cgroup%.*s/", (int)strcspn(line + 3, "\n"), line + 3);
    if (groups)
        fclose(groups);
    for (char *end; (end = strrchr(folder, '/'));) {
        *end = *line = '\0';
        APPEND(line, "%s/memory.max", folder);
        FILE *file = fopen(line, "re");
        if (file && fgets(line, sizeof line, file) && strtoull(line, NULL, 10) > 0)
            least = fmin(least, (double)strtoull(line, NULL, 10));
        if (file)
            fclose(file);
    }
    return least;
}

size_t platform_peak_memory(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return (size_t)usage.ru_maxrss * 1024;
}

void platform_reserve_heap(int largest_block, int reserve)
{
#if defined(__GLIBC__) && defined(MADV_HUGEPAGE)
    enum { HUGE_PAGE = 2 << 20 };
    /* In the end this block takes up the heap before its first huge page. It is never touched. */
    static char *volatile filler;
    mallopt(M_ARENA_MAX, 1);
    mallopt(M_MMAP_THRESHOLD, largest_block);
    mallopt(M_TRIM_THRESHOLD, 2 * reserve);
    /* The next growth of the heap reserves addresses, which take no memory until they are used. */
    char *before = sbrk(0);
    mallopt(M_TOP_PAD, reserve);
    filler = malloc(HUGE_PAGE / 8);
    mallopt(M_TOP_PAD, 1 << 17);
    uintptr_t first = (uintptr_t)filler, start = round_up(first + HUGE_PAGE / 4, HUGE_PAGE),
              end = (uintptr_t)sbrk(0);
    if (!filler || end < (uintptr_t)before + (uintptr_t)reserve || start > end)
        return;
    madvise(before + (start - (uintptr_t)before), end - start, MADV_HUGEPAGE);
    free(filler);
    filler = malloc(start - first);
#else
    (void)largest_block;
    (void)reserve;
#endif
}

static cpu_set_t set_of(const platform_cores *cores)
{
    cpu_set_t all;
    _Static_assert(sizeof all == sizeof cores->mask, "the mask holds a cpu_set_t");
    memcpy(&all, cores->mask, sizeof all);
    return all;
}

bool platform_find_cores(platform_cores *cores)
{
    cpu_set_t all;
    cores->home = sched_getcpu();
    if (cores->home < 0 || sched_getaffinity(0, sizeof all, &all) != 0)
        return false;
    cores->count = CPU_COUNT(&all);
    memcpy(cores->mask, &all, sizeof all);
    return true;
}

void platform_pin_thread(const platform_cores *cores, int steps)
{
    cpu_set_t all = set_of(cores), one;
    int core = cores->home;
    for (; steps > 0; steps -= CPU_ISSET((size_t)core, &all) != 0)
        core = (core + 1) % CPU_SETSIZE;
    CPU_ZERO(&one);
    CPU_SET((size_t)core, &one);
    sched_setaffinity(0, sizeof one, &one);
}

void platform_unpin_thread(const platform_cores *cores)
{
    cpu_set_t all = set_of(cores);
    sched_setaffinity(0, sizeof all, &all);
}

/* Every GPU driver on Linux works through one of these files. */
bool platform_may_have_gpu(void)
{
    static const char *const files[] = {
        "/dev/dri/renderD*", "/proc/driver/nvidia", "/dev/nvidia*", "/dev/kfd",     "/dev/dxg",
        "/dev/mali*",        "/dev/kgsl*",          "/dev/galcore", "/dev/nvhost*", "/dev/pvr*"};
    bool may = false;
    for (size_t i = 0; i < COUNT_OF(files) && !may; i++) {
        glob_t found = {0};
        may = glob(files[i], GLOB_NOSORT, NULL, &found) != GLOB_NOMATCH;
        globfree(&found);
    }
    return may;
}

void platform_end_with_parent(void)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
}

const char *platform_own_program(const char *started_as)
{
    (void)started_as;
    return "/proc/self/exe";
}

bool platform_wait_for_signal(const sigset_t *signals, int milliseconds)
{
    struct timespec time = {milliseconds / 1000, milliseconds % 1000 * 1000000L};
    return sigtimedwait(signals, NULL, &time) >= 0;
}

bool platform_random(void *bytes, size_t size)
{
    return getrandom(bytes, size, 0) == (ssize_t)size;
}

void platform_sort(void *items, size_t count, size_t size, platform_compare_fn *compare, void *user)
{
    qsort_r(items, count, size, compare, user);
}

int platform_scratch_file(char path[PLATFORM_PATH_BYTES])
{
    int fd = memfd_create("volute", MFD_CLOEXEC);
    if (!path)
        return fd;
    snprintf(path, PLATFORM_PATH_BYTES, "/proc/self/fd/%d", fd);
    if (fd >= 0 && access(path, F_OK) == 0)
        return fd;
    if (fd >= 0) {
        close(fd);
        errno = ENOENT;
    }
    *path = '\0';
    return -1;
}

const char *platform_scratch_advice(void)
{
    return "/proc is not mounted";
}

void platform_drop_path(const char *path)
{
    (void)path;
}

bool platform_event_open(platform_event *event)
{
    event->readable = event->writable = eventfd(0, EFD_CLOEXEC);
    return event->readable >= 0;
}

void platform_event_raise(const platform_event *event)
{
    eventfd_write(event->writable, 1);
}

void platform_event_close(const platform_event *event)
{
    close(event->readable);
}

int platform_socket(int family)
{
    return socket(family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
}

int platform_accept(int listener)
{
    return accept4(listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
}

ssize_t platform_send(int socket, const void *bytes, size_t size)
{
    return send(socket, bytes, size, MSG_NOSIGNAL);
}

void platform_limit_unsent(int socket, int bytes)
{
    setsockopt(socket, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &bytes, sizeof bytes);
}

bool platform_poll_for_hangup(struct pollfd *watched, nfds_t count, int milliseconds)
{
    watched->events |= POLLRDHUP;
    bool hung_up = poll(watched, count, milliseconds) > 0 && watched->revents & POLLRDHUP;
    watched->events &= ~POLLRDHUP;
    watched->revents &= ~POLLRDHUP;
    return hung_up;
}
