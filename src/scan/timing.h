/* When a scan's samples were taken. */
#ifndef VOLUTE_SCAN_TIMING_H
#define VOLUTE_SCAN_TIMING_H

#include "scan/scan.h"

/* Call this once the frames, their position and the kept samples are settled. */
volute_status settle_timing(volute_scan *scan, const volute_input *input, const volute_options *options);

#endif
