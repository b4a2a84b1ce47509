/* Finds the samples that are no measurement of the object: padding, and spikes. */
#ifndef VOLUTE_RECON_REPAIR_SCREENING_H
#define VOLUTE_RECON_REPAIR_SCREENING_H

#include "recon/model/problem.h"

BEGIN_KEYS
typedef struct {
    size_t padding, empty_arms; /* samples, which include those of the arms */
    size_t spikes, spike_samples;
    double largest_spike; /* over the largest true sample */
    /* These weights are 0 for padding, and for spikes too. Each is absent if the frame has no such samples.
     */
    shared_array without_padding, without_spikes;
} screening;
END_KEYS

/* Takes a frame as it was measured. One with no signal at all is left whole. */
volute_status screen_samples(const problem *frame, screening *found);
void screening_free(screening *s);

/* Returns true if the samples fall toward k = 0 more steeply than an object in the view can make them. */
bool looks_density_weighted(const problem *frame);

/* Where an object's phases cancel, its samples fall toward k = 0 too, but they level off on the way. */
bool levels_off_at_the_centre(const problem *frame);

#endif
