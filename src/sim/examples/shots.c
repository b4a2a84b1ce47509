/* Motion under diffusion gradients gives each arm a smooth phase of its own. */
#include <string.h>

#include "core/memory.h"
#include "core/random.h"
#include "sim/examples/example.h"

/* A shift gives a constant phase, a rotation a slope, and pulsation the terms of second order. */
static void draw_phase(uint64_t *state, size_t nx, size_t ny, float *radians)
{
    double weights[6];
    for (size_t i = 0; i < COUNT_OF(weights); i++)
        weights[i] = M_PI * (2 * random_uniform(state) - 1);
    for (size_t i = 0; i < nx * ny; i++) {
        double x = 2 * position_of(i % nx, nx), y = 2 * position_of(i / nx, ny);
        radians[i] = (float)(weights[0] + weights[1] * x + weights[2] * y +
                             (weights[3] * x * x + weights[4] * x * y + weights[5] * y * y) / 2);
    }
}

volute_status example_shots(example *e, const simulation *s)
{
    size_t pixels = s->nx * s->ny;
    uint64_t state = ~(uint64_t)s->seed; /* The noise starts from the seed itself. */
    SCOPED cfloat *moved = NULL, *samples = NULL;
    float *radians = NULL;
    TRY(ALLOCATE(moved, pixels));
    TRY(ALLOCATE(samples, s->coils * s->readout));
    TRY(example_add(e, "shot_phases", false, 3, (size_t[]){s->arms, s->ny, s->nx}, &radians));
    for (size_t arm = 0; arm < s->arms; arm++, radians += pixels) {
        draw_phase(&state, s->nx, s->ny, radians);
        for (size_t i = 0; i < pixels; i++)
            moved[i] = cmul(s->image[i], phasor(radians[i] / (2 * M_PI)));
        TRY(simulation_sample(s, moved, 1, s->k + 2 * arm * s->readout, 1, samples));
        for (size_t coil = 0; coil < s->coils; coil++)
            memcpy(s->data + (coil * s->arms + arm) * s->readout, samples + coil * s->readout,
                   s->readout * sizeof *samples);
    }
    return VOLUTE_OK;
}
