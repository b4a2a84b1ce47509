/* The image size that a trajectory was probably designed for, where its units hold none. */
#ifndef VOLUTE_SCAN_LIKELY_SIZE_H
#define VOLUTE_SCAN_LIKELY_SIZE_H

#include "scan/layout.h"

/* `k_max` is in cycles per pixel, and `to_pixels` is the factor from the stored units to those. */
size_t suggest_size(const layout *l, double k_max, double to_pixels);

#endif
