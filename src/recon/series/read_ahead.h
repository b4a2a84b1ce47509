/* Reads and screens a movie's next frames while the device solves a window of the earlier ones. All reading
 * stays on the caller's thread. */
#ifndef RECON_SERIES_READ_AHEAD_H
#define RECON_SERIES_READ_AHEAD_H

#include "recon/plan/stages.h"
#include "recon/series/parts.h"

/* The caller sets the first three, and leaves the rest zero. */
typedef struct {
    const frame_list *list;
    const volute_options *options;
    const uint8_t *uses;   /* a frame_use for each of the list's frames */
    staged_frame **frames; /* for each of them too, or NULL if it is not in memory */
    size_t next;           /* the first that has not been taken */
} read_ahead;

/* Puts the list's frame `index` in *frame, and reads it unless that has been done. The indices must rise. */
volute_status read_ahead_take(read_ahead *a, size_t index, staged_frame *frame);

/* Returns what the task does. If any of the next `count` frames are unread, it gives the task a thread of its
 * own and reads them meanwhile. The task must not use the list. */
volute_status read_ahead_during(read_ahead *a, size_t count, volute_status (*task)(void *), void *argument);

void read_ahead_free(read_ahead *a);

#endif
