/* For the option "frame-arms": cuts a stream's readouts into frames as they come, whatever their counters. */
#ifndef SERVICE_MRD_ARM_WINDOW_H
#define SERVICE_MRD_ARM_WINDOW_H

#include "io/formats/mrd/mrd.h"

/* It starts as zeros. */
typedef struct {
    mrd_readouts latest;
    size_t to_skip, frames;
    mrd_acquisition first;
} arm_window;

/* Takes the readout's memory, after a failure too. If that completes a frame, *frame gets copies of its
 * readouts, whose repetition is the frame's number. */
volute_status arm_window_add(arm_window *w, mrd_readout readout, const volute_options *options,
                             mrd_readouts *frame);
void arm_window_free(arm_window *w);

#endif
