/* The frames of movies that are in memory, from when they come until they are delivered and no later solve
 * needs them. A movie is the frames that differ in time alone. windows.c and live.c decide what is solved
 * when.
 */
#ifndef RECON_SERIES_MOVIES_H
#define RECON_SERIES_MOVIES_H

#include "core/memory.h"
#include "recon/plan/solving.h"
#include "recon/series/read_ahead.h"
#include "recon/series/workers.h"

typedef struct movie {
    frame_data first; /* has no samples, but the position, the maps and the field of all its frames */
    size_t held;      /* of its frames */
    bool has_ended;

    /* For live.c: */
    size_t seen;       /* frames that had signal */
    size_t generation; /* of the calibration that its images were made under */

    struct movie *next;
} movie;

typedef struct {
    staged_frame staged; /* has no images before its first solve, and if no frame has had signal */
    movie *of;
    bool is_wanted; /* by the recipient, and not yet delivered */
    bool is_final;  /* its solution stays as it is */
    bool is_needed; /* by a later solve */
} held_frame;

typedef struct {
    learner *learner;
    recipient to;
    frame_list *whole; /* of all frames, if they can be read; else NULL */
    movie *movies;
    held_frame **frames; /* in the order in which they came */
    size_t count, capacity;
    read_ahead *ahead; /* of the frames that are still to come, or NULL */

    /* For windows.c: */
    size_t short_window;    /* the frames that fit the device, once a whole window has not */
    const device *short_of; /* that device, or NULL */

    /* For live.c: */
    size_t
        generation; /* times that the calibration or some maps were dropped, to be learnt from more frames */
    double pace;    /* as volute_series_set_pace() takes it */
} movie_store;

/* These are frames of one movie, in order. */
typedef struct {
    held_frame **at;
    size_t count;
} frame_run;

static inline void frame_run_free(frame_run *run)
{
    free(run->at);
}

/* Takes `frame`, whose index is what it is delivered under. */
volute_status movies_hold(movie_store *s, staged_frame *frame, bool is_wanted, movie **its);

/* Lists the movie's frames that are needed. */
volute_status movies_needed(const movie_store *s, const movie *m, frame_run *run);

/* Solves the run as `job` says, whose frames it fills in. It does nothing while no frame has had signal.
 */
volute_status movies_solve(movie_store *s, frame_run run, movie_job job, shortage_rule on_shortage);

/* Delivers the final frames that are next in turn, and drops what is no longer of use. */
volute_status movies_deliver(movie_store *s);

void movies_free(movie_store *s);

#endif
