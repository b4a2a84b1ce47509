/* Sorts readouts into frames, for files and streams alike. A file adds all of its readouts and then has its
 * frames. A stream takes each frame out as soon as it is whole.
 *
 * A frame is whole once its last average and segment have the flag "last in slice" or "last in
 * repetition", or once it has all the readouts that the encoding limits promise. "Last in measurement"
 * ends all open frames. Averages and segments that the limits do not declare are learnt from the first
 * frame. */
#ifndef IO_FORMATS_MRD_ASSEMBLER_H
#define IO_FORMATS_MRD_ASSEMBLER_H

#include "io/formats/mrd/mrd.h"

/* This is a readout that stays in its file. */
typedef struct {
    uint64_t place; /* grows in the order of acquisition; what it counts depends on the format */
    uint16_t samples;
} mrd_row;

typedef struct {
    mrd_acquisition first; /* the header of its first readout */
    size_t count;
    mrd_readouts readouts; /* if they are in memory */
    mrd_row *rows;         /* or else these */
    size_t row_capacity;

    /* These tell whether it is whole. */
    double line_sum;
    uint16_t first_line, last_line, last_partition, last_segment, last_average;
} mrd_frame;

/* It starts as zeros. */
typedef struct {
    mrd_frame **frames; /* in the order of their keys */
    size_t count, capacity;
    size_t imaging, skipped; /* readouts */
    size_t bytes;            /* of the readouts in memory */
    uint16_t encoding;       /* that of the first imaging readout; other encodings are skipped */

    /* Headers often leave the segments and the averages out, so frames that were taken out show how many
     * there are. */
    size_t taken;
    uint16_t last_partition, last_segment, last_average;
} mrd_assembler;

/* Says what to do with the next readout, and counts it. Add it only if it is READOUT_IMAGING. */
readout_kind assembler_admit(mrd_assembler *a, const mrd_acquisition *head);

/* Adds a readout that stays in the file. */
volute_status assembler_add_row(mrd_assembler *a, const mrd_acquisition *head, uint64_t row);

/* Takes the readout's memory, after a failure too. *frame is the frame that got it. */
volute_status assembler_add(mrd_assembler *a, mrd_readout readout, mrd_frame **frame);

/* Judges by the flags of the frame's `latest` readout, or by its having all that the header promises. */
bool assembler_is_whole(const mrd_assembler *a, const mrd_header *header, const mrd_frame *frame,
                        const mrd_acquisition *latest);

/* Returns true if `head` begins a further partition, segment or average of the frame. */
bool frame_goes_on(const mrd_frame *frame, const mrd_acquisition *head);

/* Removes the frame, and returns its readouts. */
mrd_readouts assembler_take(mrd_assembler *a, mrd_frame *frame);

void assembler_free(mrd_assembler *a);

#endif
