/* Problems that are derived from others. Each holds its arrays, and the caller frees it. */
#ifndef VOLUTE_RECON_MODEL_VARIANTS_H
#define VOLUTE_RECON_MODEL_VARIANTS_H

#include "recon/model/problem.h"

/* Keeps the samples at the centre of k-space that a grid of larger pixels can hold, with penalties that mean
 * the same on that grid. A member may be left with no samples. The coarse image is coarse_gain() times as
 * bright, because the transform is normalised by the image's size. */
volute_status problem_coarser(problem *coarse, const problem *whole, image_grid grid);
double coarse_gain(const image_grid *coarse, const image_grid *whole);

/* Makes the penalties of a problem that was on the grid `from` mean the same on the grid that it has now. */
void rescale_penalties(problem *p, const image_grid *from);

/* Lays the members, which have the same times, end to end as one. */
volute_status problem_joined(problem *joined, const problem *parts);

#endif
