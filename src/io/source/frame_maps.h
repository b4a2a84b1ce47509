/* Gives one frame of an MRD or Siemens file its own part of a file of maps.
 *
 * A NIfTI map that is placed by its header must reach every slice, and draws a warning if it covers less
 * than 60% of one. Without a place, its third axis holds the slices or planes. A slice that has only NaN
 * gets zeros, and a file that has only NaN is refused. */
#ifndef IO_SOURCE_FRAME_MAPS_H
#define IO_SOURCE_FRAME_MAPS_H

#include "io/source/source.h"

/* Offers the source's file `which` to its input, for the frame that has this first readout and this place in
 * the file. Field maps and R2* need the source's `view_size` and its voxel. */
volute_status offer_maps_for_frame(scan_source *source, size_t which, const mrd_acquisition *head,
                                   size_t number);

#endif
