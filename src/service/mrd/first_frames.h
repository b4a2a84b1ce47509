/* The first frame with any signal of each slice of a stream. A volute_series takes its calibration and its
 * coil maps from those, so one that replaces another is given them again. */
#ifndef SERVICE_MRD_FIRST_FRAMES_H
#define SERVICE_MRD_FIRST_FRAMES_H

#include "io/formats/mrd/mrd.h"

typedef struct {
    mrd_readouts readouts;
    volute_position position;
    bool is_in_series; /* the current series has been given it */
} first_frame;

/* It starts as zeros. The frames are in the order in which they came. */
typedef struct {
    first_frame *at;
    size_t count, capacity, bytes;
} first_frames;

/* Returns the frame of that position's slice, or NULL. */
first_frame *first_frames_find(const first_frames *list, const volute_position *position);

/* Takes the readouts, unless their slice has a frame or the list would outgrow `most_bytes`. */
volute_status first_frames_offer(first_frames *list, mrd_readouts *readouts, const volute_position *position,
                                 size_t most_bytes);

void first_frames_free(first_frames *list);

#endif
