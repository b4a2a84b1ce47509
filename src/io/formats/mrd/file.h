/* An MRD file. Opening reads only the readouts' headers; their samples are read a frame at a time. */
#ifndef IO_FORMATS_MRD_FILE_H
#define IO_FORMATS_MRD_FILE_H

#include "io/formats/mrd/assembler.h"

struct mrd_file {
    mrd_session session;
    int64_t dataset; /* an HDF5 identifier; 0 if the readouts are in memory */
    size_t file_bytes;
    mrd_assembler sorted;
    size_t frames;
    mrd_acquisition *heads; /* of each frame's first readout */
};

/* Sets `frames` and `heads`, once all readouts are sorted. */
volute_status mrd_file_list_frames(mrd_file *file);

/* Sets b->mrd to an empty file, which the bundle owns. */
volute_status mrd_file_create(bundle *b);

/* `group` is an HDF5 identifier. Opening creates b->mrd. */
bool mrd_is_dataset(int64_t group);
volute_status mrd_file_open(bundle *b, int64_t group);

/* Appends a frame's readouts. */
volute_status mrd_file_read(const mrd_file *file, size_t frame, mrd_readouts *readouts);

#endif
