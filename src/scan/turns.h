/* A trajectory of one arm, which is turned for each arm of the samples. */
#ifndef SCAN_TURNS_H
#define SCAN_TURNS_H

#include "scan/scan.h"

volute_status settle_turns(volute_scan *scan, const volute_input *input, const volute_options *options);

/* Returns the unit complex number that turns the given arm into this one. The arms of a movie go on turning
 * from frame to frame. */
cfloat scan_rotation(const volute_scan *scan, size_t frame, size_t arm);

#endif
