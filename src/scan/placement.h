/* Where a scan's frames lie in the magnet: as the input says, unless the options say otherwise. */
#ifndef VOLUTE_SCAN_PLACEMENT_H
#define VOLUTE_SCAN_PLACEMENT_H

#include "scan/scan.h"

volute_status settle_placements(volute_scan *scan, const volute_input *input, const volute_options *options);

const volute_placement *scan_placement(const volute_scan *scan, size_t frame);

#endif
