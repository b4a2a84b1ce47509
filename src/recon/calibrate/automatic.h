/* The automatic choice of the hyperparameters, from the noise and from how well the samples cover k-space. */
#ifndef VOLUTE_RECON_CALIBRATE_AUTOMATIC_H
#define VOLUTE_RECON_CALIBRATE_AUTOMATIC_H

#include "recon/calibrate/hyper.h"

typedef struct {
    double density;        /* samples for each pixel */
    double centre_density; /* samples for each cell, close to k = 0 */
    double gaps;           /* empty cells for each sampled one, in the inner quarter of k-space */
    bool is_volume;
} coverage;

/* Takes the first `count` samples of the problem's first member. */
volute_status coverage_measure(const problem *p, size_t count, coverage *s);

/* `noise` is the standard deviation of a sample, in the automatic scale. `fill` is as in rough_image.h. */
hyper hyper_automatic(coverage s, double noise, double fill, size_t coils);

/* This is for frames that are solved together. `each` is the coverage of one, and `joined` that of several.
 */
hyper hyper_for_movie(coverage each, coverage joined, double noise, double fill, size_t coils);

/* Returns true if a frame of that coverage has too few samples to be solved alone. */
bool hyper_needs_neighbours(coverage s, size_t coils);

/* Returns the part of lambda0 alpha0 that is there against aliasing, not against noise. */
double hyper_aliasing_part(coverage s, size_t coils);

/* From the values for one image, returns those for all coil images at once. */
hyper hyper_for_coil_images(hyper h);

#endif
