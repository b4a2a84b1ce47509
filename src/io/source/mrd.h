/* What an MRD header adds to a scan: its size, crop and place, and a scan for each frame. */
#ifndef IO_SOURCE_MRD_H
#define IO_SOURCE_MRD_H

#include "io/source/source.h"

/* Interprets a file of readouts, and makes the scan of its first frame. */
volute_status source_interpret_mrd(scan_source *source);

/* Replaces the source's scan by that of another frame. */
volute_status source_seek_mrd(scan_source *source, size_t index);

/* How the first frame was read, so that later ones are read alike. Zeros before there is one. */
typedef struct {
    size_t size[3];
    char units[16];
} first_reading;

/* For a stream, which has no file and cuts its own frames: interprets one frame's readouts, and fills in
 * `first` if they are the first. */
volute_status source_interpret_readouts(scan_source *source, const mrd_session *session,
                                        const mrd_readouts *readouts, const volute_options *options,
                                        first_reading *first);

#endif
