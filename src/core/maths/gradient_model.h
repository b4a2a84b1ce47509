/* A simple model of how gradients lag. Along each of the magnet's axes, the gradient comes late by a delay,
 * and an eddy current takes away a share of each change of it for a short time. */
#ifndef VOLUTE_CORE_MATHS_GRADIENT_MODEL_H
#define VOLUTE_CORE_MATHS_GRADIENT_MODEL_H

#include "core/error.h"

/* The eddy current's time constant. Of those tried, it let the centre of k-space predict the rest best. */
#define EDDY_SECONDS 35e-6

/* A model is these many numbers: the delays of x, y and z in microseconds, and then their eddy currents in
 * percent. */
enum { MODEL_NUMBERS = 6 };

typedef struct {
    double axes[3][3]; /* row i is a step of 1 in component i of k, in the magnet's axes. The rows are
                          orthogonal. */
    int played;        /* the components that gradients play during a readout: 2 in a slice or a stack */
    double dwell_seconds;
} gradient_frame;

/* Writes where each arm of `readout` points of `axes` components really runs. It treats an arm's start as
 * delay_trajectory() does. */
volute_status gradient_model_play(const double model[MODEL_NUMBERS], const gradient_frame *frame,
                                  const float *k, size_t axes, size_t count, size_t readout, float *played);

#endif
