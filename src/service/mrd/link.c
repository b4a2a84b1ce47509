#include "service/mrd/link.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "core/memory.h"
#include "core/options.h"
#include "core/platform/platform.h"
#include "core/text.h"

enum { FRAMES_AHEAD = 3, TICK_MS = 20 };

/* A scanner may pause for long between readouts. */
#define PATIENCE 10
#define PATIENCE_WHEN_STOPPING 0.1
#define PROBE_SECONDS 1.0

void link_open(mrd_link *link, service *s, int socket)
{
    *link = (mrd_link){.service = s,
                       .socket = socket,
                       .session.source = "the stream",
                       .series = {.service = s, .session = &link->session},
                       .last_progress = now_seconds()};
}

volute_status link_remark(mrd_link *link, const char *text)
{
    return reply_text(&link->outbox, text);
}

static volute_status retire_frame(mrd_link *link, bool cancel)
{
    stream_frame *f = link->frames;
    volute_status status =
        link->submitted ? queue_collect(&link->service->queue, &f->base, cancel) : VOLUTE_CANCELLED;
    if (status == VOLUTE_OK && !cancel) {
        metrics_note_latency(&link->service->counts, now_seconds() - f->since);
        status = f->message.size ? bytes_append(&link->outbox, f->message.bytes, f->message.size) : VOLUTE_OK;
    }
    link->submitted = false;
    link->frames = f->next;
    link->frame_count--;
    link->last_progress = now_seconds();
    mrd_readouts_free(&f->readouts);
    volute_options_destroy(f->options);
    free(f->message.bytes);
    free(f);
    return status;
}

static volute_status lost(void)
{
    return fail(VOLUTE_CANCELLED, "the client went away");
}

static volute_status send_some(mrd_link *link)
{
    byte_list *pending = &link->outbox;
    ssize_t count = platform_send(link->socket, pending->bytes + link->sent, pending->size - link->sent);
    if (count < 0)
        return errno == EAGAIN || errno == EINTR ? VOLUTE_OK : lost();
    link->last_progress = now_seconds();
    link->sent += (size_t)count;
    if (2 * link->sent >= pending->size) {
        memmove(pending->bytes, pending->bytes + link->sent, pending->size - link->sent);
        pending->size -= link->sent;
        link->sent = 0;
    }
    return VOLUTE_OK;
}

/* A client that has only shut its sending half looks like one that is gone, until it is sent something. So if
 * its frames take long, it gets a remark. One that is gone answers with a reset, which cancels them. */
static volute_status probe(mrd_link *link, bool has_hung_up)
{
    if (has_hung_up)
        link->probe_time = now_seconds() + PROBE_SECONDS;
    if (!link->frames || link->probe_time == 0 || now_seconds() < link->probe_time)
        return VOLUTE_OK;
    link->probe_time = now_seconds() + PROBE_SECONDS;
    return link_remark(link, "INFO    volute: still working");
}

/* Moves the first frame and the outbox along, and waits a moment for something to happen. */
static volute_status pump(mrd_link *link, int milliseconds, bool wants_input)
{
    service *s = link->service;
    bool has_room = link->outbox.size - link->sent < s->config.upload_bytes;
    stream_frame *first = link->frames;
    if (first && !link->submitted && has_room) {
        first->is_late = link->frame_count > 1;
        link->submitted = queue_submit(&s->queue, &first->base);
    }
    struct pollfd watched[] = {
        {link->socket, (short)((wants_input ? POLLIN : 0) | (link->outbox.size ? POLLOUT : 0)), 0},
        {first && link->submitted ? first->base.done.readable : -1, POLLIN, 0}};
    bool has_hung_up = false;
    if (link->probe_time == 0)
        has_hung_up = platform_poll_for_hangup(watched, 2, milliseconds);
    else
        poll(watched, 2, milliseconds);
    if (watched[0].revents & (POLLERR | POLLHUP))
        return lost();
    TRY(probe(link, has_hung_up));
    if (watched[0].revents & POLLOUT)
        TRY(send_some(link));
    if (first && watched[1].revents)
        return retire_frame(link, false);
    if (link->frames && has_room) /* the wait is ours, not the client's */
        link->last_progress = now_seconds();
    double allowed = s->config.client_seconds * (s->stopping ? PATIENCE_WHEN_STOPPING : PATIENCE);
    if (now_seconds() - link->last_progress > allowed)
        return fail(VOLUTE_ERROR_LIMIT, "the client neither sent nor read anything for %g s", allowed);
    return VOLUTE_OK;
}

volute_status link_receive(mrd_link *link, void *to, size_t size)
{
    char skipped[4096];
    for (size_t done = 0; done < size;) {
        if (link->service->stopping) {
            TRY(link_wait_for_frames(link));
            return fail(VOLUTE_ERROR_SYSTEM, "the server is shutting down");
        }
        ssize_t count = recv(link->socket, to ? (char *)to + done : skipped,
                             to ? size - done : MIN(size - done, sizeof skipped), 0);
        if (count == 0)
            return fail(VOLUTE_ERROR_INPUT, "the stream ends with no close message");
        if (count < 0 && errno != EAGAIN && errno != EINTR)
            return lost();
        if (count > 0) {
            done += (size_t)count;
            link->last_progress = now_seconds();
        }
        /* A stream that never pauses must not keep the images waiting. */
        if (count < 0 || link->frames || link->outbox.size)
            TRY(pump(link, count < 0 ? TICK_MS : 0, true));
    }
    return VOLUTE_OK;
}

bool link_expects_input(const mrd_link *link, int milliseconds)
{
    return poll(&(struct pollfd){link->socket, POLLIN, 0}, 1, milliseconds) > 0;
}

static volute_status wait_until_at_most(mrd_link *link, size_t frames)
{
    while (link->frame_count > frames)
        TRY(pump(link, TICK_MS, false));
    return VOLUTE_OK;
}

volute_status link_wait_for_frames(mrd_link *link)
{
    return wait_until_at_most(link, 0);
}

volute_status link_begin_series(mrd_link *link)
{
    TRY(link_end_movie(link));
    TRY(link_wait_for_frames(link));
    stream_series_reset(&link->series);
    return VOLUTE_OK;
}

static volute_status add_job(mrd_link *link, mrd_readouts *readouts, const volute_options *options)
{
    TRY(wait_until_at_most(link, FRAMES_AHEAD - 1));
    stream_frame **end = &link->frames;
    while (*end)
        end = &(*end)->next;
    TRY(ALLOCATE(*end, 1));
    **end = (stream_frame){
        .base.run = stream_frame_run, .series = &link->series, .readouts = *readouts, .since = now_seconds()};
    *readouts = (mrd_readouts){0};
    link->frame_count++;
    TRY(volute_options_create(&(*end)->options, options));
    if (link->is_live)
        TRY(volute_options_set((*end)->options, "live", "true"));
    return pump(link, 0, false);
}

volute_status link_end_movie(mrd_link *link)
{
    if (!link->is_live)
        return VOLUTE_OK;
    volute_status status = add_job(link, &(mrd_readouts){0}, NULL);
    link->is_live = false;
    return status;
}

volute_status link_add_frame(mrd_link *link, mrd_readouts *readouts, const volute_options *options)
{
    if (!options_say_temporal(options))
        TRY(link_end_movie(link));
    link->is_live = options_say_temporal(options);
    return add_job(link, readouts, options);
}

static volute_status say_goodbye(mrd_link *link, const char *error)
{
    if (*error)
        TRY(link_remark(link, error));
    TRY(bytes_append(&link->outbox, &(uint16_t){MRD_CLOSE}, sizeof(uint16_t)));
    /* What still comes is dropped: closing with unread input would reset the connection, and lose what the
     * client has not yet read. */
    const service *s = link->service;
    bool ended = false;
    char skipped[4096];
    for (double sent_at = 0; link->outbox.size || (*error && !ended);) {
        ssize_t count = ended ? 0 : recv(link->socket, skipped, sizeof skipped, 0);
        sent_at = link->outbox.size ? now_seconds() : sent_at;
        ended =
            count == 0 || (count < 0 && errno != EAGAIN) ||
            now_seconds() - sent_at > s->config.client_seconds * (s->stopping ? PATIENCE_WHEN_STOPPING : 1);
        TRY(pump(link, count > 0 ? 0 : TICK_MS, !ended));
        if (!link->outbox.size)
            shutdown(link->socket, SHUT_WR);
    }
    return VOLUTE_OK;
}

void link_close(mrd_link *link, volute_status status)
{
    char error[MESSAGE_BYTES + 16] = "";
    if (status != VOLUTE_OK) {
        APPEND(error, "ERROR   volute: %s", volute_last_error());
        link->service->counts.mrd_errors++;
    }
    /* Frames that were complete before a bad message are still worth having. */
    if (status != VOLUTE_CANCELLED && link_end_movie(link) == VOLUTE_OK)
        link_wait_for_frames(link);
    while (link->frames)
        retire_frame(link, true);
    stream_series_reset(&link->series);
    if (status != VOLUTE_CANCELLED)
        say_goodbye(link, error);
    close(link->socket);
    mrd_session_free(&link->session);
    free(link->outbox.bytes);
}
