#include "core/maths/gradient_model.h"

#include <string.h>

#include "core/maths/delay.h"
#include "core/memory.h"
#include "core/numbers.h"

/* The eddy current holds back `share` of the gradient's recent steps. An arm that does not start at rest has
 * had its first step for long. */
static void hold_back(float *k, size_t readout, double share, double samples, bool starts_at_rest)
{
    double keep = exp(-1 / samples), before = k[0], recent = starts_at_rest || readout < 2 ? 0 : k[3] - k[0];
    for (size_t i = 0; i < readout; i++) {
        recent = i ? keep * recent + (1 - keep) * (k[3 * i] - before) : recent;
        before = k[3 * i];
        k[3 * i] = (float)(before - share * samples * recent);
    }
}

volute_status gradient_model_play(const double model[MODEL_NUMBERS], const gradient_frame *frame,
                                  const float *k, size_t axes, size_t count, size_t readout, float *played)
{
    const double sample_us = 1e6 * frame->dwell_seconds,
                 delay[] = {model[0] / sample_us, model[1] / sample_us, model[2] / sample_us};
    SCOPED float *turned = NULL;
    TRY(ALLOCATE(turned, 6 * readout));
    float *late = turned + 3 * readout;
    memcpy(played, k, axes * count * sizeof *k);
    for (size_t first = 0; first < count; first += readout, k += axes * readout, played += axes * readout) {
        memset(turned, 0, 3 * readout * sizeof *turned);
        for (size_t i = 0; i < readout; i++)
            for (int component = 0; component < frame->played; component++)
                for (size_t axis = 0; axis < 3; axis++)
                    turned[3 * i + axis] +=
                        (float)(k[axes * i + (size_t)component] * frame->axes[component][axis]);
        bool starts_at_rest = starts_at_centre(turned, 3, readout);
        delay_trajectory(turned, 3, readout, readout, delay, late);
        for (int axis = 0; axis < 3; axis++)
            hold_back(late + axis, readout, model[3 + axis] / 100, EDDY_SECONDS / frame->dwell_seconds,
                      starts_at_rest);
        for (int component = 0; component < frame->played; component++) {
            const double *row = frame->axes[component],
                         squared = row[0] * row[0] + row[1] * row[1] + row[2] * row[2];
            for (size_t i = 0; i < readout; i++)
                played[axes * i + (size_t)component] = (float)clamp(
                    (late[3 * i] * row[0] + late[3 * i + 1] * row[1] + late[3 * i + 2] * row[2]) / squared,
                    -FURTHEST_K, FURTHEST_K);
        }
    }
    return VOLUTE_OK;
}
