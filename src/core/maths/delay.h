/* Gradients that come late leave each sample where an earlier one was meant to be. */
#ifndef CORE_DELAY_H
#define CORE_DELAY_H

#include <stdbool.h>
#include <stddef.h>

/* No transform takes a point further out than this, in cycles per pixel. */
#define FURTHEST_K 0.75

static inline bool is_any_delay(const double delay[3])
{
    return delay[0] != 0 || delay[1] != 0 || delay[2] != 0;
}

/* Says whether an arm of `readout` points of `axes` components begins at the centre of k-space. */
bool starts_at_centre(const float *k, size_t axes, size_t readout);

/* Writes late[i] = k(i - delay) along each arm of `readout` points of `axes` components, by linear
 * interpolation, with a delay in samples for each axis. Before its first sample, an arm that starts at the
 * centre of k-space stays there. Any other runs straight on, as every arm does after its last. */
void delay_trajectory(const float *k, size_t axes, size_t count, size_t readout, const double *delay,
                      float *late);

#endif
