/* The residual of a solve as an image, with a row for each arm. Coils are combined by their root sum of
 * squares. */
#ifndef IO_OUTPUT_RESIDUAL_H
#define IO_OUTPUT_RESIDUAL_H

#include <volute/volute.h>

#include "io/output/output.h"

/* A picture repeats each row, so that it can be seen. */
volute_status residual_begin(output *out, const volute_scan_info *info, picture_style style);

/* A frame that has fewer samples than `info` says leaves the rest zero, and one that has more is cut. */
volute_status residual_frame(output *out, const volute_scan_info *info, const volute_plan *plan);

#endif
