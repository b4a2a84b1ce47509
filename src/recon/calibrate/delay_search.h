/* The search for the gradient delays that fit best. */
#ifndef RECON_CALIBRATE_DELAY_SEARCH_H
#define RECON_CALIBRATE_DELAY_SEARCH_H

#include "recon/calibrate/candidate.h"

bool suggests_delay(const examination *x, const candidate *c);

/* Changes `current` only if other delays are clearly better. */
volute_status search_delay(const examination *x, candidate *current);

#endif
