/* One MRD connection's socket and jobs. A single thread reads, writes and waits for the queue in turn, so
 * images go out while readouts come in, also to a client that reads nothing until it has sent everything. */
#ifndef SERVICE_MRD_LINK_H
#define SERVICE_MRD_LINK_H

#include "io/formats/mrd/messages.h"
#include "io/output/findings.h"
#include "service/state.h"

typedef struct {
    unsigned char *bytes;
    size_t size, capacity;
} byte_list;

/* A frame's job. It has its own copies of what the reading thread may still change. */
typedef struct stream_frame {
    job base;
    struct mrd_link *link;
    mrd_readouts readouts; /* none if it only ends a live series */
    volute_options *options;
    byte_list message; /* the image, as it is sent */
    double since;
    bool is_late; /* further frames were waiting when it went to the queue */
    struct stream_frame *next;
} stream_frame;

typedef struct live_stream live_stream;

typedef struct mrd_link {
    service *service;
    int socket;
    mrd_session session; /* changes only while no frame is on its way */

    stream_frame *frames; /* complete, oldest first. Only the first can be in the queue. */
    size_t frame_count;
    bool submitted;
    stream_memory memory; /* these belong to the frame that is in the queue */
    first_reading first;
    finding_list findings;
    size_t images;
    live_stream *live;
    bool is_live; /* a live series has begun, as the reading thread sees it */

    byte_list outbox;
    size_t sent;
    double last_progress;
    double probe_time; /* of the next probe; 0 until the client has shut its sending half */
} mrd_link;

/* Reads exactly `size` bytes, or skips them if `to` is NULL. */
volute_status link_receive(mrd_link *link, void *to, size_t size);

/* Returns false if nothing arrives within that time. */
bool link_expects_input(const mrd_link *link, int milliseconds);

/* Sends a text message. */
volute_status link_remark(mrd_link *link, const char *text);

/* Takes the readouts. Waits, and so pushes back, while enough frames are on their way. */
volute_status link_add_frame(mrd_link *link, mrd_readouts *readouts, const volute_options *options);
volute_status link_wait_for_frames(mrd_link *link);

/* Asks for the images that a live series still holds back. */
volute_status link_end_movie(mrd_link *link);

/* For a new header: waits for the frames, and forgets what they said of the series. */
volute_status link_begin_series(mrd_link *link);

/* Sends the error, if any, and the close message; then frees everything. */
void link_close(mrd_link *link, volute_status status);

volute_status bytes_append_text(byte_list *list, const char *text);
volute_status bytes_append(byte_list *list, const void *bytes, size_t size);

/* frame.c */
volute_status stream_frame_run(job *base);

/* Adds to the frame's message the image that `plan` has made, which it crops in place, and its findings. */
volute_status stream_frame_answer(stream_frame *f, const scan_source *source, const mrd_acquisition *head,
                                  const volute_plan *plan, cfloat *image, double scale);

/* live.c */
volute_status live_frame_run(job *base);
void live_stream_destroy(live_stream *live);

/* stream.c: a whole conversation. */
void mrd_converse(service *s, int socket);

#endif
