/* The trajectory's units, and the image size where they imply one. A trajectory is never stretched to fit. */
#ifndef VOLUTE_SCAN_UNITS_H
#define VOLUTE_SCAN_UNITS_H

#include <string.h>

#include "core/space.h"
#include "core/units.h"
#include "scan/findings.h"
#include "scan/layout.h"

typedef struct {
    int units; /* a choice of --traj-units other than auto */
    size_t size[3];
    double voxel_mm[3];
    const void *components[3]; /* the first stored kx, ky and kz; the last may be NULL */
    double reach[3];           /* the largest of each */
    double sign;               /* of the Fourier transform, relative to ours */
    double factor[3];          /* from what is stored to cycles per pixel, with that sign */
    double k_max;
} conversion;

/* Also checks that every point is finite, or is a NaN that may turn out to be padding. `least_depth` is the
 * planes that a stack with a 2D trajectory needs, and else 1. */
volute_status settle_units(const layout *l, const volute_options *options, size_t least_depth,
                           conversion *out, scan_findings *findings);

#endif
