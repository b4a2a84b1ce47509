/* One MRD connection's socket and jobs. A single thread reads, writes and waits for the queue in turn, so
 * images go out while readouts come in, also to a client that reads nothing until it has sent everything. */
#ifndef SERVICE_MRD_LINK_H
#define SERVICE_MRD_LINK_H

#include "service/mrd/series.h"

typedef struct {
    service *service;
    int socket;
    mrd_session session; /* changes only while no frame is on its way */

    stream_frame *frames; /* complete, oldest first. Only the first can be in the queue. */
    size_t frame_count;
    bool submitted;
    stream_series series;
    bool is_live; /* a live movie has begun, as the reading thread sees it */

    byte_list outbox;
    size_t sent;
    double last_progress;
    double probe_time; /* of the next probe; 0 until the client has shut its sending half */
} mrd_link;

/* Takes the socket. */
void link_open(mrd_link *link, service *s, int socket);

/* Reads exactly `size` bytes, or skips them if `to` is NULL. */
volute_status link_receive(mrd_link *link, void *to, size_t size);

/* Returns false if nothing arrives within that time. */
bool link_expects_input(const mrd_link *link, int milliseconds);

/* Sends a text message. */
volute_status link_remark(mrd_link *link, const char *text);

/* Takes the readouts. Waits, and so pushes back, while enough frames are on their way. */
volute_status link_add_frame(mrd_link *link, mrd_readouts *readouts, const volute_options *options);
volute_status link_wait_for_frames(mrd_link *link);

/* Asks for the images that a live movie still holds back. */
volute_status link_end_movie(mrd_link *link);

/* For a new header: waits for the frames, and forgets what they said of the series. */
volute_status link_begin_series(mrd_link *link);

/* Sends the error, if any, and the close message; then frees everything. */
void link_close(mrd_link *link, volute_status status);

#endif
