/* The hyperparameters, and the penalties that they weigh. The alphas are in scaled units. A new penalty gets
 * a name here and a row in hyper.c, and is off unless its option or the automatic rule gives it a weight. */
#ifndef VOLUTE_RECON_CALIBRATE_HYPER_H
#define VOLUTE_RECON_CALIBRATE_HYPER_H

#include <volute/options.h>

#include "recon/model/problem.h"

typedef enum { HYPER_EDGES, HYPER_PIXELS, HYPER_TIME, HYPER_PAIRS } hyper_id;

typedef struct {
    double lambda, alpha;
} hyper_pair;

typedef struct {
    hyper_pair of[HYPER_PAIRS];
} hyper;

/* Values that the user gave always win. There is no penalty in time unless the options ask for one. */
hyper hyper_overridden(hyper h, const volute_options *options);

/* Returns the values that the user gave, with NaN for the rest. */
hyper hyper_given(const volute_options *options);
bool hyper_has_free(const volute_options *options);
bool hyper_wants_tuning(const volute_options *options);

/* Returns the option "tolerance", or the value that suits that many coils and frames in one solve. */
double hyper_tolerance(size_t coils, size_t frames, const volute_options *options);

/* Returns the penalties for a problem in whose units the scale is `scale`. J is homogeneous in samples and
 * alphas together, so a new scale only multiplies the alphas, and leaves D as it is. */
penalty_list penalties_for(const problem *p, hyper h, double scale);

#endif
