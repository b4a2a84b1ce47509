/* The two velocity encodings of a flow scan: two sets or echoes of one source, or two sources. They are
 * solved as one series, so that they share their coil maps and differ in phase by the flow alone. */
#ifndef IO_SOURCE_ENCODINGS_H
#define IO_SOURCE_ENCODINGS_H

#include "io/source/source.h"

/* This function gets each pair's images, cropped. The first is the reference. */
typedef volute_status encoding_pair_fn(void *user, const cfloat *reference, const cfloat *encoded);

typedef struct {
    scan_source *sources;
    size_t source_count, pairs;
    placement place; /* of the pairs */

    size_t *partners; /* for each frame, the other of its pair */
    bool *is_encoded;
    mrd_acquisition *heads;
    cfloat **waiting; /* for each frame, its image until its partner has one */
} encoding_list;

/* Interprets one or two opened sources, and pairs their frames. */
volute_status encodings_find(encoding_list *list, scan_source *sources, size_t count,
                             const volute_options *options);

/* Runs a series that was created for 2 list->pairs frames, under the first source's options. */
volute_status encodings_feed(encoding_list *list, volute_series *series);

/* Call this with each frame that the series delivers. */
volute_status encodings_take(encoding_list *list, const volute_frame *frame, encoding_pair_fn *take,
                             void *user);

void encodings_free(encoding_list *list);

#endif
