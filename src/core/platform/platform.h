/* What differs from one operating system to the next. The build takes linux.c on Linux, and portable.c
 * elsewhere or with VOLUTE_PORTABLE. A function that returns a descriptor returns -1 and sets errno when it
 * fails, and no descriptor is inherited across exec. */
#ifndef CORE_PLATFORM_PLATFORM_H
#define CORE_PLATFORM_PLATFORM_H

#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

/* The bytes that this process's container or job may use, or INFINITY if no limit is known. */
double platform_memory_limit(void);

/* The most bytes that this process has held in memory. */
size_t platform_peak_memory(void);

/* Makes the allocator keep freed blocks of up to `largest_block` bytes for reuse, and asks for huge pages for
 * the heap's next `reserve` bytes. It may do nothing. */
void platform_reserve_heap(int largest_block, int reserve);

/* The cores that a thread may run on. Only the platform's code reads `mask` and `home`. */
typedef struct {
    unsigned char mask[128];
    int home, count;
} platform_cores;

/* Finds those of the calling thread. It returns false if threads cannot be placed. */
bool platform_find_cores(platform_cores *cores);

/* Confines the calling thread to the core that comes `steps` after the one that platform_find_cores() ran
 * on, counting in a circle. */
void platform_pin_thread(const platform_cores *cores, int steps);
void platform_unpin_thread(const platform_cores *cores);

/* False only if no GPU's driver can be running. */
bool platform_may_have_gpu(void);

/* Ends this process, which is a child, when its parent ends. It may do nothing. */
void platform_end_with_parent(void);

/* What posix_spawnp() needs to start this program again. `started_as` is argv[0]. */
const char *platform_own_program(const char *started_as);

/* Takes one of these blocked signals, or returns false after `milliseconds`. */
bool platform_wait_for_signal(const sigset_t *signals, int milliseconds);

/* Fills up to 256 bytes with values that nobody can predict. */
bool platform_random(void *bytes, size_t size);

/* As qsort(), with an argument that `compare` gets last. */
typedef int platform_compare_fn(const void *a, const void *b, void *user);
void platform_sort(void *items, size_t count, size_t size, platform_compare_fn *compare, void *user);

enum { PLATFORM_PATH_BYTES = 256 };

/* Returns the descriptor of a new, private file. On Linux it is in memory, and elsewhere in TMPDIR. Unless
 * `path` is NULL, it gets a path that opens the file afresh, which must go to platform_drop_path() in the
 * end. After a failure the path is empty. */
int platform_scratch_file(char path[PLATFORM_PATH_BYTES]);
void platform_drop_path(const char *path);

/* What is wrong when platform_scratch_file() fails with ENOENT. */
const char *platform_scratch_advice(void);

/* One thread raises an event once, and `readable` is then ready for poll() until the event is closed. */
typedef struct {
    int readable, writable;
} platform_event;

bool platform_event_open(platform_event *event);
void platform_event_raise(const platform_event *event);
void platform_event_close(const platform_event *event);

/* These return stream sockets that never block. */
int platform_socket(int family);
int platform_accept(int listener);

/* As send(), but a peer that is gone raises no SIGPIPE. */
ssize_t platform_send(int socket, const void *bytes, size_t size);

/* Lets the system queue only about this many bytes that it cannot send yet. It may do nothing. */
void platform_limit_unsent(int socket, int bytes);

/* As poll(), but it also returns, with true, when the peer of the socket in watched[0] has stopped sending.
 * The portable code sees that only once all that the peer sent has been read. */
bool platform_poll_for_hangup(struct pollfd *watched, nfds_t count, int milliseconds);

#endif
