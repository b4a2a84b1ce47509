/* Gradients that come late leave each sample where an earlier one was meant to be. */
#ifndef CORE_DELAY_H
#define CORE_DELAY_H

#include <stddef.h>

/* No transform takes a point further out than this, in cycles per pixel. */
#define FURTHEST_K 0.75

/* Writes late[i] = k(i - delay) along each arm of `readout` points of `axes` components, by linear
 * interpolation, with a delay in samples for each axis. Before its first sample, an arm that starts at the
 * centre of k-space stays there. Any other runs straight on, as every arm does after its last. */
void delay_trajectory(const float *k, size_t axes, size_t count, size_t readout, const double *delay,
                      float *late);

#endif
