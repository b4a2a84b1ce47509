/* A Cartesian readout whose samples go on while its gradient rises and falls, and so lie closer at its ends.
 */
#ifndef VOLUTE_IO_FORMATS_MRD_RAMPS_H
#define VOLUTE_IO_FORMATS_MRD_RAMPS_H

#include <stdbool.h>
#include <stddef.h>

/* Times are in microseconds. All zeros is a readout on the flat top alone. */
typedef struct {
    bool is_used, is_sinusoidal;
    double rise, flat, fall; /* of the gradient */
    double delay, duration;  /* of the sampling, which begins that long after the gradient does */
} readout_ramps;

/* Returns false unless the gradient is on from the first sample to the last. */
bool ramps_are_sound(const readout_ramps *r);

/* Returns where a sample of `count` lies, in the steps of as many even ones with the same two ends. */
double ramps_position(const readout_ramps *r, size_t sample, size_t count);

#endif
