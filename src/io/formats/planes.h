/* How a picture shows volumes: as three planes through the centre, or as a montage of all planes. */
#ifndef VOLUTE_IO_FORMATS_PLANES_H
#define VOLUTE_IO_FORMATS_PLANES_H

#include "io/formats/writers.h"

/* Returns the series of flat images that stand for a series of volumes. */
image_series flatten_series(const image_series *volumes);

/* Writes one frame's flat images. */
volute_status flatten_frame(const image_series *volumes, const cfloat *frame, cfloat *flat);

#endif
