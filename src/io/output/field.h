/* The off-resonance that a solve corrected, as an image of Hz. */
#ifndef IO_OUTPUT_FIELD_H
#define IO_OUTPUT_FIELD_H

#include <volute/plan.h>

#include "io/output/output.h"

/* Describes the fields that go with these images. A picture is blue below 0 Hz and red above, and keeps the
 * images' window if they have one. */
image_series field_series(image_series images);

/* Fails, before any work is done, if the field that is to be found could not be stated in Hz. */
volute_status field_check_units(const volute_scan_info *info, const volute_options *options);

/* Writes the plan's latest field, which has that many voxels, in the real part of `map`. */
volute_status field_of_plan(const volute_plan *plan, size_t voxels, cfloat *map);

#endif
