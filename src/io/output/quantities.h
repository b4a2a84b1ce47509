/* Writes what follows from the images of a scan with several unknowns. */
#ifndef IO_OUTPUT_QUANTITIES_H
#define IO_OUTPUT_QUANTITIES_H

#include <volute/quantities.h>

#include "io/output/output.h"

typedef enum { QUANTITY_PARAMETERS, QUANTITY_FRAMES, QUANTITY_FAT_FRACTION, QUANTITY_KINDS } quantity_kind;

typedef struct {
    quantity_kind kind;
    volute_progress_fn *progress; /* hears of the matching, and may be NULL */
    void *user;

    /* From quantity_prepare: */
    image_series series; /* to begin the output with */
    size_t steps, unknowns;
    volute_matcher *matcher;
    cfloat *basis;
    mrd_acquisition *heads;
} quantity_writer;

/* Fails, before any work is done, if the scan cannot give the quantity. `images` describes the solved images.
 * Nothing refers to the scan afterward. */
volute_status quantity_prepare(quantity_writer *writer, const volute_scan *scan,
                               const volute_options *options, const image_series *images);

/* Writes the quantity for one frame's images[unknowns][voxels]. */
volute_status quantity_frame(const quantity_writer *writer, output *out, const cfloat *images);

void quantity_free(quantity_writer *writer);

#endif
