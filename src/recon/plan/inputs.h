/* Checks what a caller gives a frame, and copies it in. These take what the public calls of the same names
 * take. A failure changes nothing. */
#ifndef VOLUTE_RECON_PLAN_INPUTS_H
#define VOLUTE_RECON_PLAN_INPUTS_H

#include "recon/plan/frame.h"

volute_status inputs_set_size(frame_data *in, int dimensions, const size_t *size);
volute_status inputs_set_trajectory(frame_data *in, const float *k, size_t count);
volute_status inputs_set_voxel(frame_data *in, const double *voxel);
volute_status inputs_set_readout(frame_data *in, size_t readout);
volute_status inputs_set_weights(frame_data *in, const float *weights);
volute_status inputs_set_field(frame_data *in, const float *hertz, const float *r2star, size_t readout,
                               double first_seconds, double dwell_seconds);
volute_status inputs_set_maps(frame_data *in, const cfloat *maps, size_t coils);
volute_status inputs_set_noise(frame_data *in, const cfloat *covariance, size_t coils);
volute_status inputs_set_samples(frame_data *in, const cfloat *samples, size_t coils);

/* Does what inputs_set_maps() does, with finite maps and without a copy. */
volute_status inputs_take_maps(frame_data *in, shared_array maps, size_t coils);

#endif
