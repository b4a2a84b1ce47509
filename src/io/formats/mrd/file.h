/* A file of readouts, in MRD or in a format that is read as MRD. Opening reads only the readouts' headers;
 * their samples are read a frame at a time.
 *
 * Of several scans in one file, the first is read with a warning, unless FILE:NAME picks another. Samples
 * that are marked for discarding are cut off. Calibration lines count as any others, unless they have an
 * encoding space of their own. An arm that was cut into segments is joined, with one clock. With one
 * trajectory for all echoes, a readout that is flagged as reversed is turned round. */
#ifndef IO_FORMATS_MRD_FILE_H
#define IO_FORMATS_MRD_FILE_H

#include "io/formats/mrd/assembler.h"

struct mrd_file {
    mrd_session session;
    int64_t dataset; /* an HDF5 identifier, or 0 */
    size_t file_bytes;
    /* Unless the readouts are in memory, this appends those of `count` rows. */
    volute_status (*read_rows)(const mrd_file *file, const mrd_row *rows, size_t count,
                               mrd_readouts *readouts);
    void (*close)(mrd_file *file);
    const void *format_state;
    mrd_assembler sorted;
    size_t frames;
    size_t *order;          /* each frame's place in `sorted`: slices go by their position */
    mrd_acquisition *heads; /* of each frame's first readout */
};

/* Sets `frames` and `heads`, once all readouts are sorted. */
volute_status mrd_file_list_frames(mrd_file *file);

/* Sets b->mrd to an empty file, which the bundle owns. */
volute_status mrd_file_create(bundle *b);

/* `group` is an HDF5 identifier. Opening creates b->mrd. */
bool mrd_is_dataset(int64_t group);
volute_status mrd_file_open(bundle *b, int64_t group);

/* Takes a readout that stays in the file into the noise or into its frame. */
volute_status mrd_file_index(mrd_file *file, const mrd_acquisition *head, uint64_t place);

/* Appends a frame's readouts. */
volute_status mrd_file_read(const mrd_file *file, size_t frame, mrd_readouts *readouts);

#endif
