/* The trajectory's units, and the image size where they imply one. A trajectory is never stretched to fit. */
#ifndef SCAN_UNITS_H
#define SCAN_UNITS_H

#include "scan/layout.h"

typedef struct {
    int units; /* a choice of --traj-units other than auto */
    size_t size[2];
    bool swapped;     /* ky is stored first */
    double factor[2]; /* from the stored kx and ky to cycles per pixel, with the Fourier sign */
    double k_max;
} conversion;

/* Also checks that every point is finite, or is a NaN that may turn out to be padding. */
volute_status settle_units(const layout *l, const volute_options *options, conversion *out);

/* As --traj-units has it, and in plain words. */
const char *units_name(int units);
const char *units_phrase(int units);

#endif
