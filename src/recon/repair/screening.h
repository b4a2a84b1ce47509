/* Finds the samples that are no measurement of the object: padding, and spikes. */
#ifndef RECON_REPAIR_SCREENING_H
#define RECON_REPAIR_SCREENING_H

#include "core/error.h"
#include "core/space.h"

/* These are a frame's samples[coils][count] as they were given, in arms of `readout`, for an image of that
 * size. */
typedef struct {
    const float *k;
    const cfloat *samples;
    size_t coils, count, readout;
    const size_t *size;
} raw_frame;

/* Returns sample l's place in cells of the image's Cartesian k-space. */
static inline vector3 cells_at(const raw_frame *frame, size_t l)
{
    vector3 k = point_of_k(frame->k, axes_for(frame->size), l);
    return (vector3){k.x * (float)frame->size[0], k.y * (float)frame->size[1], k.z * (float)frame->size[2]};
}

typedef struct {
    size_t padding, empty_arms; /* samples, which include those of the arms */
    size_t spikes, spike_samples;
    double largest_spike; /* over the largest true sample */
} screening;

/* Writes trust[count]: 0 for a sample to leave out, and else 1. A frame with no signal at all is left whole.
 */
volute_status screen_samples(const raw_frame *frame, float *trust, screening *found);

/* The second half of that. It takes each sample's power over all coils, and the trust so far. */
volute_status find_spikes(const raw_frame *frame, const float *power, float *trust, screening *found);

/* Returns true if the samples fall toward k = 0 more steeply than an object in the view can make them. */
bool looks_density_weighted(const raw_frame *frame, const float *trust);

#endif
