/* The hyperparameters, and their automatic choice. The alphas are in scaled units. */
#ifndef RECON_CALIBRATE_HYPER_H
#define RECON_CALIBRATE_HYPER_H

#include <volute/plan.h>

#include "recon/calibrate/measurement.h"

typedef struct {
    double lambda1, alpha1, lambda0, alpha0;
    double lambda_t, alpha_t; /* 0 and 1 unless frames are solved together */
} hyper;

typedef struct {
    double density;        /* samples for each pixel */
    double centre_density; /* samples for each cell, close to k = 0 */
    double gaps;           /* empty cells for each sampled one, in the inner quarter of k-space */
    bool is_volume;
} coverage;

volute_status coverage_measure(image_shape shape, const sampling *taken, coverage *s);

/* `noise` is the standard deviation of a sample, in the automatic scale. `fill` is as in rough_image.h. */
hyper hyper_automatic(coverage s, double noise, double fill, size_t coils);

/* For frames that are solved together. `each` is the coverage of one, and `joined` that of several. */
hyper hyper_for_movie(coverage each, coverage joined, double noise, double fill, size_t coils);

/* Returns true if a frame of that coverage has too few samples to be solved alone. */
bool hyper_needs_neighbours(coverage s, size_t coils);

/* The part of lambda0 alpha0 that is there against aliasing, not against noise. */
double hyper_aliasing_part(coverage s, size_t coils);

/* From the values for one image, those for all coil images at once. */
hyper hyper_for_coil_images(hyper h);

/* Values that the user gave always win. */
hyper hyper_overridden(hyper h, const volute_options *options);

/* The values that the user gave, with NaN for the rest. */
hyper hyper_given(const volute_options *options);

bool hyper_has_free(const volute_options *options);
bool hyper_wants_tuning(const volute_options *options);

/* Returns the option "tolerance", or the value that suits that many coils and frames in one solve. */
double hyper_tolerance(size_t coils, size_t frames, const volute_options *options);

/* Describes a solve of `m` from zero, under that scale. The caller sets its limit and its tolerance. */
solve_job job_for(const measurement *m, hyper h, double scale, const char *stage);

void hyper_record(hyper h, volute_result *result);

#endif
