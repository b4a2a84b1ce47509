/* The platform's functions from POSIX alone, and only the part of it that macOS has too. */
#if !defined(__APPLE__) /* there, strict POSIX hides ru_maxrss and SO_NOSIGPIPE */
#undef _GNU_SOURCE
#define _XOPEN_SOURCE 700 /* NOLINT(bugprone-reserved-identifier) */
#endif

#include "core/platform/platform.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

double platform_memory_limit(void)
{
    return INFINITY;
}

size_t platform_peak_memory(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
#if defined(__APPLE__)
    return (size_t)usage.ru_maxrss;
#else
    return (size_t)usage.ru_maxrss * 1024;
#endif
}

void platform_reserve_heap(int largest_block, int reserve)
{
    (void)largest_block;
    (void)reserve;
}

bool platform_find_cores(platform_cores *cores)
{
    *cores = (platform_cores){0};
    return false;
}

void platform_pin_thread(const platform_cores *cores, int steps)
{
    (void)cores;
    (void)steps;
}

void platform_unpin_thread(const platform_cores *cores)
{
    (void)cores;
}

bool platform_may_have_gpu(void)
{
    return true;
}

void platform_end_with_parent(void)
{
}

const char *platform_own_program(const char *started_as)
{
    return started_as;
}

static bool is_pending(const sigset_t *signals)
{
    enum { LAST_SIGNAL = 31 };
    sigset_t pending;
    sigpending(&pending);
    for (int number = 1; number <= LAST_SIGNAL; number++)
        if (sigismember(signals, number) == 1 && sigismember(&pending, number) == 1)
            return true;
    return false;
}

bool platform_wait_for_signal(const sigset_t *signals, int milliseconds)
{
    enum { STEP_MS = 20 };
    for (; milliseconds > 0 && !is_pending(signals); milliseconds -= STEP_MS)
        poll(NULL, 0, milliseconds < STEP_MS ? milliseconds : STEP_MS);
    int number = 0;
    return is_pending(signals) && sigwait(signals, &number) == 0;
}

bool platform_random(void *bytes, size_t size)
{
    int fd = open("/dev/urandom", O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool filled = read(fd, bytes, size) == (ssize_t)size;
    close(fd);
    return filled;
}

static _Thread_local struct ordering {
    platform_compare_fn *compare;
    void *user;
} ordering;

static int in_order(const void *a, const void *b)
{
    return ordering.compare(a, b, ordering.user);
}

void platform_sort(void *items, size_t count, size_t size, platform_compare_fn *compare, void *user)
{
    struct ordering outer = ordering;
    ordering = (struct ordering){compare, user};
    qsort(items, count, size, in_order);
    ordering = outer;
}

/* A program that another thread starts just before this call still inherits the descriptor. */
static int closing_on_exec(int fd)
{
    if (fd >= 0)
        fcntl(fd, F_SETFD, FD_CLOEXEC);
    return fd;
}

int platform_scratch_file(char path[PLATFORM_PATH_BYTES])
{
    char own[PLATFORM_PATH_BYTES], *name = path ? path : own;
    const char *folder = getenv("TMPDIR");
    int fd = -1;
    if (snprintf(name, sizeof own, "%s/volute-XXXXXX", folder && *folder ? folder : "/tmp") < (int)sizeof own)
        fd = closing_on_exec(mkstemp(name));
    else
        errno = ENAMETOOLONG;
    if (fd < 0)
        *name = '\0';
    else if (!path)
        unlink(name);
    return fd;
}

const char *platform_scratch_advice(void)
{
    return "the folder that TMPDIR names does not exist";
}

void platform_drop_path(const char *path)
{
    unlink(path);
}

bool platform_event_open(platform_event *event)
{
    int ends[2];
    if (pipe(ends) != 0)
        return false;
    *event = (platform_event){closing_on_exec(ends[0]), closing_on_exec(ends[1])};
    return true;
}

void platform_event_raise(const platform_event *event)
{
    while (write(event->writable, "", 1) < 0 && errno == EINTR) {
    }
}

void platform_event_close(const platform_event *event)
{
    close(event->readable);
    close(event->writable);
}

static int prepared_socket(int fd)
{
    if (fd < 0)
        return fd;
    fcntl(fd, F_SETFL, fcntl(fd, F_GETFL) | O_NONBLOCK);
#if defined(SO_NOSIGPIPE)
    setsockopt(fd, SOL_SOCKET, SO_NOSIGPIPE, &(int){1}, sizeof(int));
#endif
    return closing_on_exec(fd);
}

int platform_socket(int family)
{
    return prepared_socket(socket(family, SOCK_STREAM, 0));
}

int platform_accept(int listener)
{
    return prepared_socket(accept(listener, NULL, NULL));
}

ssize_t platform_send(int socket, const void *bytes, size_t size)
{
#if defined(SO_NOSIGPIPE)
    return send(socket, bytes, size, 0);
#else
    return send(socket, bytes, size, MSG_NOSIGNAL);
#endif
}

void platform_limit_unsent(int socket, int bytes)
{
#if defined(TCP_NOTSENT_LOWAT)
    setsockopt(socket, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &bytes, sizeof bytes);
#else
    (void)socket;
    (void)bytes;
#endif
}

typedef enum { INPUT_NONE, INPUT_UNREAD, INPUT_ENDED } input_state;

static input_state input_of(int socket)
{
    char byte = 0;
    if (poll(&(struct pollfd){socket, POLLIN, 0}, 1, 0) < 1)
        return INPUT_NONE;
    ssize_t count = recv(socket, &byte, 1, MSG_PEEK);
    if (count < 0 && (errno == EAGAIN || errno == EINTR))
        return INPUT_NONE;
    return count > 0 ? INPUT_UNREAD : INPUT_ENDED;
}

bool platform_poll_for_hangup(struct pollfd *watched, nfds_t count, int milliseconds)
{
    short asked = watched->events;
    /* The end of the input shows as input. Unread bytes would too, and so would end every wait at once. */
    if (input_of(watched->fd) != INPUT_UNREAD)
        watched->events |= POLLIN;
    poll(watched, count, milliseconds);
    watched->events = asked;
    if (!(asked & POLLIN))
        watched->revents &= ~POLLIN;
    return input_of(watched->fd) == INPUT_ENDED;
}
