/* What the caller has given a plan: checked copies on the host, each with a stamp. A failure changes nothing.
 */
#ifndef RECON_PLAN_INPUTS_H
#define RECON_PLAN_INPUTS_H

#include "core/space.h"
#include "recon/operator/fourier.h"

/* These are values for each physical coil. */
typedef struct {
    cfloat *values; /* NULL if there are none */
    size_t coils;
    stamp version;
} coil_input;

typedef struct {
    size_t size[3];
    double aspect; /* a voxel's width over its depth */
    float *k;
    size_t count;
    size_t readout; /* 0 if it is not known */
    stamp k_version;
    float *weights; /* for gridding, or NULL */
    stamp weights_version;
    field_map field; /* owns its maps */
    coil_input maps, noise, samples;
} plan_inputs;

/* These take what the public calls of the same names take. */
volute_status inputs_set_size(plan_inputs *in, int dimensions, const size_t *size);
volute_status inputs_set_trajectory(plan_inputs *in, const float *k, size_t count);
volute_status inputs_set_voxel(plan_inputs *in, const double *voxel);
volute_status inputs_set_readout(plan_inputs *in, size_t readout);
volute_status inputs_set_weights(plan_inputs *in, const float *weights);
volute_status inputs_set_field(plan_inputs *in, const float *hertz, const float *r2star, size_t readout,
                               double first_seconds, double dwell_seconds);
volute_status inputs_set_maps(plan_inputs *in, const cfloat *maps, size_t coils);
volute_status inputs_set_noise(plan_inputs *in, const cfloat *covariance, size_t coils);

/* `series_coils` is a number of coils that the samples must have, or 0. */
volute_status inputs_set_samples(plan_inputs *in, const cfloat *samples, size_t coils, size_t series_coils);

void inputs_free(plan_inputs *in);

void inputs_forget_samples(plan_inputs *in);

/* A trajectory of no known arms counts as one. */
static inline size_t inputs_readout(const plan_inputs *in)
{
    return in->readout ? in->readout : in->count;
}

static inline size_t inputs_pixels(const plan_inputs *in)
{
    return voxels_in(in->size);
}

#endif
