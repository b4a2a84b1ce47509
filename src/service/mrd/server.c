/* Accepts MRD connections, and gives each a thread. */
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "core/memory.h"
#include "core/platform/platform.h"
#include "service/mrd/stream.h"
#include "service/state.h"

enum { MAX_STREAMS = 32 };

typedef struct {
    service *service;
    int socket;
    pthread_t thread;
    bool started;
    atomic_bool over;
} stream_slot;

struct mrd_server {
    service *service;
    pthread_t thread;
    stream_slot slots[MAX_STREAMS];
};

static void *serve_stream(void *argument)
{
    stream_slot *slot = argument;
    mrd_converse(slot->service, slot->socket);
    slot->over = true;
    return NULL;
}

/* Joins the threads that are over, or all. Returns a free slot, if there is one. */
static stream_slot *reap(mrd_server *server, bool all)
{
    stream_slot *free_slot = NULL;
    for (stream_slot *slot = server->slots; slot < server->slots + MAX_STREAMS; slot++) {
        if (slot->started && (all || slot->over)) {
            pthread_join(slot->thread, NULL);
            slot->started = false;
        }
        free_slot = slot->started ? free_slot : slot;
    }
    return free_slot;
}

/* With every slot taken, new clients wait in the system's backlog. */
static void *accept_streams(void *argument)
{
    mrd_server *server = argument;
    service *s = server->service;
    while (!s->stopping) {
        stream_slot *slot = reap(server, false);
        if (poll(&(struct pollfd){slot ? s->config.mrd_socket : -1, POLLIN, 0}, 1, 50) < 1 || !slot)
            continue;
        *slot = (stream_slot){.service = s, .socket = platform_accept(s->config.mrd_socket)};
        if (slot->socket < 0) {
            usleep(10000); /* out of descriptors, perhaps */
            continue;
        }
        s->counts.mrd_connections++;
        setsockopt(slot->socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
        slot->started = pthread_create(&slot->thread, NULL, serve_stream, slot) == 0;
        if (!slot->started)
            close(slot->socket);
    }
    close(s->config.mrd_socket);
    reap(server, true);
    return NULL;
}

volute_status mrd_start(service *s)
{
    TRY(ALLOCATE(s->mrd, 1));
    s->mrd->service = s;
    if (pthread_create(&s->mrd->thread, NULL, accept_streams, s->mrd) == 0)
        return VOLUTE_OK;
    release(&s->mrd);
    return fail(VOLUTE_ERROR_SYSTEM, "cannot start a thread");
}

void mrd_stop(mrd_server *server)
{
    if (server)
        pthread_join(server->thread, NULL);
    free(server);
}
