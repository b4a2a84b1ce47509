/* Where images lie, as far as the input says. */
#ifndef IO_FORMATS_PLACEMENT_H
#define IO_FORMATS_PLACEMENT_H

#include "io/formats/mrd/mrd.h"

typedef struct {
    double voxel_mm[3];           /* 0 where unknown */
    size_t slices;                /* each run of this many frames is an evenly spaced stack */
    const mrd_acquisition *heads; /* each frame's first readout, or NULL */
    const char *xml;              /* the MRD header, or NULL */
} placement;

/* The number of frames that make a stack; 1 if they do not line up. */
size_t count_slices(const mrd_acquisition *heads, size_t frames);

/* Copies the middle of each plane, so that the centre pixel stays the centre pixel. */
void crop_planes(const cfloat *from, const size_t size[2], size_t planes, const size_t cropped[2],
                 cfloat *to);

#endif
