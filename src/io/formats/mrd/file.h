/* An MRD file. Opening reads only the readouts' headers; their samples are read a frame at a time. */
#ifndef IO_FORMATS_MRD_FILE_H
#define IO_FORMATS_MRD_FILE_H

#include "io/formats/mrd/mrd.h"

typedef struct {
    mrd_frame_key key;
    uint64_t row;
} mrd_entry;

struct mrd_file {
    mrd_session session;
    int64_t dataset; /* an HDF5 identifier */
    size_t file_bytes;
    mrd_entry *entries; /* the imaging readouts, sorted by frame */
    size_t entry_count, skipped;
    size_t frames, *starts; /* frame i is the entries [starts[i], starts[i + 1]) */
    mrd_acquisition *heads; /* of each frame's first readout */
    mrd_readouts *held;     /* each frame's readouts, if they are in memory and not in `dataset` */
};

/* Sets b->mrd to an empty file, which the bundle owns. */
volute_status mrd_file_create(bundle *b);

/* `group` is an HDF5 identifier. Opening creates b->mrd. */
bool mrd_is_dataset(int64_t group);
volute_status mrd_file_open(bundle *b, int64_t group);

/* Appends a frame's readouts. */
volute_status mrd_file_read(const mrd_file *file, size_t frame, mrd_readouts *readouts);

#endif
