/* The search for spikes among the samples of a frame. */
#ifndef VOLUTE_RECON_REPAIR_SPIKE_SEARCH_H
#define VOLUTE_RECON_REPAIR_SPIKE_SEARCH_H

#include "recon/repair/screening.h"

/* Takes each sample's power over all coils, and sets the weights of spikes to 0. */
volute_status find_spikes(const problem *frame, const float *power, float *weights, screening *found);

#endif
