/* With a basis, a dictionary or "water-fat", the steps in time or the echoes are folded into each frame. */
#ifndef SCAN_STEPS_H
#define SCAN_STEPS_H

#include "scan/scan.h"

/* Finds the axis of steps, applies the option "frames", and reads the tables. It follows the choice of arms.
 */
volute_status settle_steps(volute_scan *scan, const volute_input *input, const volute_options *options);

/* Makes the basis of a dictionary, and checks that water and fat have their times and their field. It comes
 * last, since it may be slow. */
volute_status settle_unknowns(volute_scan *scan, const volute_options *options);

/* Adds to the scan's summary. */
void summarise_unknowns(volute_scan *scan);

#endif
