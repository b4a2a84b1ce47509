/* These run on the build's own platform code, and again on the portable code as `portable_tests`. */
#include "core/platform/platform.h"

#include <arpa/inet.h>
#include <criterion/criterion.h>
#include <errno.h>
#include <fcntl.h>
#include <omp.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static bool closes_on_exec(int fd)
{
    return fcntl(fd, F_GETFD) == FD_CLOEXEC;
}

Test(cpu, a_scratch_file_opens_afresh_by_its_path_and_leaves_nothing)
{
    char folder[] = "/tmp/volute-test-XXXXXX", path[PLATFORM_PATH_BYTES], text[4] = "";
    cr_assert(mkdtemp(folder) && setenv("TMPDIR", folder, 1) == 0);
    int fd = platform_scratch_file(path), nameless = platform_scratch_file(NULL);
    cr_assert(closes_on_exec(fd) && closes_on_exec(nameless));
    cr_assert(write(fd, "abc", 3) == 3 && write(nameless, "abc", 3) == 3);
    cr_assert_eq(read(open(path, O_RDONLY), text, 3), 3);
    cr_assert_str_eq(text, "abc");
    platform_drop_path(path);
    cr_assert_eq(rmdir(folder), 0);
    cr_assert_eq(pread(fd, text, 3, 0), 3, "the descriptor outlives the path");

    fd = platform_scratch_file(path);
    cr_assert(fd >= 0 ? *path != 0 : !*path && errno == ENOENT,
              "with no folder, only a file in memory is made");
}

Test(cpu, an_event_stays_readable_once_it_is_raised)
{
    platform_event event;
    cr_assert(platform_event_open(&event) && closes_on_exec(event.readable) &&
              closes_on_exec(event.writable));
    struct pollfd watched = {event.readable, POLLIN, 0};
    cr_assert_eq(poll(&watched, 1, 0), 0);
    platform_event_raise(&event);
    for (int i = 0; i < 2; i++)
        cr_assert_eq(poll(&watched, 1, 0), 1);
    platform_event_close(&event);
    cr_assert(fcntl(event.readable, F_GETFD) < 0 && fcntl(event.writable, F_GETFD) < 0);
}

/* Returns the server's end of a new connection on the loopback. */
static int connected_to(int *client)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    struct sockaddr *any = (struct sockaddr *)&address;
    socklen_t size = sizeof address;
    int listener = platform_socket(AF_INET);
    cr_assert(closes_on_exec(listener) && fcntl(listener, F_GETFL) & O_NONBLOCK);
    cr_assert(bind(listener, any, size) == 0 && listen(listener, 1) == 0 &&
              getsockname(listener, any, &size) == 0);
    *client = socket(AF_INET, SOCK_STREAM, 0);
    cr_assert(connect(*client, any, size) == 0 && poll(&(struct pollfd){listener, POLLIN, 0}, 1, 5000) == 1);
    int server = platform_accept(listener);
    cr_assert(closes_on_exec(server) && fcntl(server, F_GETFL) & O_NONBLOCK);
    close(listener);
    return server;
}

Test(cpu, a_hangup_ends_a_wait_and_unread_input_does_not)
{
    int client = -1, server = connected_to(&client);
    char byte = 0;
    struct pollfd watched = {server, POLLIN, 0};
    cr_assert(!platform_poll_for_hangup(&watched, 1, 0) && !watched.revents);
    cr_assert_eq(write(client, "x", 1), 1);
    cr_assert(!platform_poll_for_hangup(&watched, 1, 5000) && watched.revents == POLLIN);

    watched.events = 0;
    double start = omp_get_wtime();
    cr_assert(!platform_poll_for_hangup(&watched, 1, 30) && !watched.revents);
    cr_assert(omp_get_wtime() - start > 0.025);

    cr_assert(read(server, &byte, 1) == 1 && shutdown(client, SHUT_WR) == 0);
    cr_assert(platform_poll_for_hangup(&watched, 1, 20000) && !watched.events && !watched.revents);
    cr_assert(omp_get_wtime() - start < 10);
}

Test(cpu, sending_on_a_closed_connection_raises_no_signal)
{
    int client = -1, server = connected_to(&client);
    signal(SIGPIPE, SIG_DFL);
    cr_assert_eq(platform_send(server, "abc", 3), 3);
    shutdown(server, SHUT_WR);
    cr_assert(platform_send(server, "abc", 3) < 0 && errno == EPIPE);
}

Test(cpu, a_wait_takes_only_its_own_signals_and_each_once)
{
    sigset_t wanted, both;
    sigemptyset(&wanted);
    sigaddset(&wanted, SIGUSR1);
    both = wanted;
    sigaddset(&both, SIGUSR2);
    pthread_sigmask(SIG_BLOCK, &both, NULL);
    raise(SIGUSR2);
    double start = omp_get_wtime();
    cr_assert(!platform_wait_for_signal(&wanted, 30) && omp_get_wtime() - start > 0.025);
    raise(SIGUSR1);
    cr_assert(platform_wait_for_signal(&wanted, 5000));
    cr_assert(!platform_wait_for_signal(&wanted, 0));
}

static int by_key(const void *a, const void *b, void *keys)
{
    return ((const int *)keys)[*(const int *)a] - ((const int *)keys)[*(const int *)b];
}

Test(cpu, a_sort_passes_on_its_argument)
{
    int order[] = {0, 1, 2, 3}, keys[] = {7, 2, 9, 4};
    platform_sort(order, 4, sizeof *order, by_key, keys);
    cr_assert(order[0] == 1 && order[1] == 3 && order[2] == 0 && order[3] == 2);
}

Test(cpu, random_bytes_differ_to_the_end)
{
    unsigned char a[32] = {0}, b[32] = {0};
    cr_assert(platform_random(a, sizeof a) && platform_random(b, sizeof b));
    cr_assert(memcmp(a + 24, b + 24, 8) != 0);
}

Test(cpu, peak_memory_is_in_bytes)
{
    cr_assert(platform_peak_memory() > 1 << 20 && platform_peak_memory() < (size_t)1 << 32);
}

Test(cpu, a_thread_is_pinned_to_each_core_in_turn_and_set_free)
{
    platform_cores all, now;
    if (!platform_find_cores(&all))
        return;
    for (int steps = 1; steps <= all.count; steps++) {
        platform_pin_thread(&all, steps);
        cr_assert(platform_find_cores(&now) && now.count == 1);
        cr_assert_eq(now.home == all.home, steps == all.count);
    }
    platform_unpin_thread(&all);
    cr_assert(platform_find_cores(&now) && now.count == all.count);
}
