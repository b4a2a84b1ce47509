/* Solves the frames of a stream through a volute_series. Each frame is a job of the queue, which adds it to
 * the series and collects the images that this makes final: its own, or in a live movie those of earlier
 * frames. */
#ifndef SERVICE_MRD_SERIES_H
#define SERVICE_MRD_SERIES_H

#include "io/source/mrd.h"
#include "service/mrd/first_frames.h"
#include "service/mrd/replies.h"
#include "service/state.h"

typedef struct stream_series stream_series;

/* A frame's job. It has its own copies of what the reading thread may still change. */
typedef struct stream_frame {
    job base;
    stream_series *series;
    mrd_readouts readouts; /* none if it only ends a live movie */
    volute_options *options;
    byte_list message; /* the images and findings, as they are sent */
    double since;
    bool is_late; /* further frames were waiting when it went to the queue */
    struct stream_frame *next;
} stream_frame;

/* It starts as zeros but for the first two fields, and belongs to the one job that is in the queue. */
struct stream_series {
    service *service;
    const mrd_session *session;
    size_t images; /* sent on this connection */

    /* These last until the next header. */
    first_reading reading;
    first_frames firsts;
    finding_summary findings;

    /* These last until the options change, a movie ends, or the plan cache has no room for the series. */
    volute_series *solver;   /* or NULL */
    volute_options *options; /* of the frame that began it */
    size_t reserved_bytes;   /* in the plan cache */
    mrd_acquisition first_head;
    size_t added;
    double scale; /* the first image's, so that brightness holds still */

    stream_frame *running;
    scan_source source;     /* of the latest frame. Those that wait have its size and geometry. */
    mrd_acquisition *heads; /* of the frames that wait for their images */
    size_t waiting, capacity;
    size_t plan_bytes; /* of the plan that made the latest image, if its grid has grown */
    bool has_signal;   /* the latest image is not all zero */
    failure writing;
};

/* This is the `run` of a stream_frame. */
volute_status stream_frame_run(job *base);

/* Frees everything, and forgets what the frames so far have settled. Further frames may follow. */
void stream_series_reset(stream_series *s);

#endif
