/* Where and when images lie, as far as the input says. */
#ifndef IO_FORMATS_PLACEMENT_H
#define IO_FORMATS_PLACEMENT_H

#include "core/maths/affine.h"
#include "io/formats/mrd/mrd.h"

typedef struct {
    double voxel_mm[3];           /* 0 where unknown */
    double shift[3];              /* of the centre, in pixels */
    size_t slices;                /* each run of this many frames is an evenly spaced stack */
    const mrd_acquisition *heads; /* each frame's first readout, or NULL */
    size_t per_moment;            /* each run of this many frames is of one time; 0 counts as 1 */
    double frame_seconds;         /* from one time to the next; 0 if it is unknown */
    bool is_part;                 /* of a longer series, */
    size_t first_frame;           /* in which this is the first frame's place */
    const char *xml;              /* the MRD header, or NULL */
    const mrd_header *header;     /* what was read from it, or NULL */
    bool copies_patient;          /* from there into DICOM files */
    /* Without `heads`, this many slices take turns, each for a run of frames. Both are 0 if they do not. */
    size_t slice_count, slice_run;
} placement;

/* The number of frames that make a stack; 1 if they do not line up. */
size_t count_slices(const mrd_acquisition *heads, size_t frames);

/* Returns where a frame's centre pixel lies, from where its first readout says the scan's centre is. */
mrd_place placement_of_centre(const placement *place, mrd_place of_scan);

/* Says whether a readout states where it lies and how it is turned. */
bool place_has_directions(const mrd_place *p);

/* Returns how a readout lies in the magnet, whose x is level, y points up and z out of the bore toward the
 * table. If the header does not say how the patient lay, the patient's axes are taken for the magnet's. */
volute_placement placement_in_magnet(const mrd_header *header, const mrd_place *p);

/* Writes the map from a frame's pixels to NIfTI's coordinates: millimetres toward the right, anterior and
 * superior. z steps to `next_slice`, or along the normal if that is NULL. An unknown side counts as 1 mm. */
void placement_affine(const placement *place, const mrd_place *of_scan, const size_t size[3],
                      const mrd_place *next_slice, affine_map *affine);

#endif
