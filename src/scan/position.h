/* Where each frame lies along the axes of slices, echoes, sets and time. */
#ifndef SCAN_POSITION_H
#define SCAN_POSITION_H

#include "scan/scan.h"

volute_status settle_position(volute_scan *scan, const volute_input *input, const volute_options *options);

/* Fails if the scan has no such frame. */
volute_status scan_check_frame(const volute_scan *scan, size_t frame);

/* These give the length of the stored frames' axes of one kind, and the index of a frame's step along them.
 * The kind VOLUTE_AXIS_FRAME stands for the axes that have none. */
size_t scan_length_along(const volute_scan *scan, volute_axis kind);
size_t scan_index_along(const volute_scan *scan, volute_axis kind, size_t frame, size_t step);

#endif
