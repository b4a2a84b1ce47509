#include "sim/flaws.h"

#include "core/maths/delay.h"
#include "core/maths/reframe.h"
#include "core/memory.h"
#include "core/random.h"
#include "core/space.h"

/* Spikes range between these multiples of the scan's peak. */
#define SMALLEST_SPIKE 0.3
#define LARGEST_SPIKE 300.0

/* A measured map is this far off in the air, and a two-hundredth of that in the object. */
#define FIELD_NOISE_HERTZ 200.0

static size_t random_below(uint64_t *state, size_t end)
{
    return (size_t)(random_uniform(state) * (double)end);
}

static volute_status run_late(simulation *s, const double delay[3])
{
    size_t count = s->trajectories * s->arms * s->readout;
    SCOPED float *late = NULL;
    simulation truly = *s;
    if (delay[0] == 0 && delay[1] == 0 && delay[2] == 0)
        return simulation_run(s);
    if (s->model == MODEL_NUFFT)
        return fail(VOLUTE_ERROR_OPTION, "--gradient-delay needs --model exact or analytic");
    TRY(ALLOCATE(late, simulation_axes(s) * count));
    delay_trajectory(s->k, simulation_axes(s), count, s->readout, delay, late);
    truly.k = late;
    return simulation_run(&truly);
}

static void spoil_arms(const simulation *s, const flaw_list *flaws, size_t frame, uint64_t *state)
{
    size_t count = s->arms * s->readout;
    const float *k = s->k + frame % s->trajectories * count * simulation_axes(s);
    for (size_t arm = 0; arm < s->arms; arm++) {
        size_t zeros = flaws->padding - random_below(state, flaws->padding / 2);
        for (size_t i = 0, l = arm * s->readout; i < s->readout; i++, l++) {
            double gain =
                i + zeros >= s->readout ? 0 : 1 - flaws->fade * (double)arm / fmax((double)s->arms - 1, 1);
            gain *=
                flaws->density_weighted ? 2 * sqrtf(squared_length(point_of_k(k, simulation_axes(s), l))) : 1;
            for (size_t c = 0; c < s->coils; c++) {
                cfloat *sample = &s->data[(frame * s->coils + c) * count + l];
                *sample = cscale(*sample, gain);
            }
        }
    }
}

static void add_spikes(const simulation *s, size_t spikes, cfloat *frame, uint64_t *state)
{
    size_t count = s->arms * s->readout;
    double peak = 0;
    for (size_t at = 0; spikes && at < s->coils * count; at++)
        peak = fmax(peak, cmagnitude(frame[at]));
    for (size_t spike = 0; spike < spikes; spike++) {
        size_t first = random_below(state, count), length = 1 + random_below(state, 3);
        double size = peak * SMALLEST_SPIKE * pow(LARGEST_SPIKE / SMALLEST_SPIKE, random_uniform(state));
        for (size_t c = 0; c < s->coils; c++)
            for (size_t l = first; l < MIN(first + length, count); l++)
                frame[c * count + l] =
                    cadd(frame[c * count + l], cscale(phasor(random_uniform(state)), size));
    }
}

static void crop(simulation *s, const size_t view[3])
{
    const size_t size[] = {s->nx, s->ny, MAX(s->nz, 1)};
    reframe(s->image, size, s->image, view, s->frames, sizeof *s->image, PAD_WITH_ZEROS);
    reframe(s->maps, size, s->maps, view, s->coils, sizeof *s->maps, PAD_WITH_ZEROS);
    if (s->hertz)
        reframe(s->hertz, size, s->hertz, view, 1, sizeof *s->hertz, PAD_WITH_ZEROS);
    s->nx = view[0];
    s->ny = view[1];
    s->nz = view[2];
}

static volute_status measure_field(simulation *s, uint64_t *state)
{
    if (!s->hertz)
        return fail(VOLUTE_ERROR_OPTION,
                    "--measure-field needs the true field, as --field-map or --off-resonance");
    TRY(ALLOCATE(s->measured_hertz, simulation_voxels(s)));
    for (size_t i = 0; i < simulation_voxels(s); i++)
        s->measured_hertz[i] = s->hertz[i] + (float)(FIELD_NOISE_HERTZ * (2 * random_uniform(state) - 1) /
                                                     (cpower(s->image[i]) > 0 ? 200 : 1));
    return VOLUTE_OK;
}

volute_status simulate_with_flaws(simulation *s, const flaw_list *flaws)
{
    uint64_t state = ~(uint64_t)s->seed; /* apart from the noise's */
    if (flaws->padding >= s->readout)
        return fail(VOLUTE_ERROR_OPTION, "--padding %zu leaves nothing of an arm of %zu samples",
                    flaws->padding, s->readout);
    TRY(run_late(s, flaws->delay));
    for (size_t frame = 0; frame < s->frames; frame++) {
        spoil_arms(s, flaws, frame, &state);
        add_spikes(s, flaws->spikes, s->data + frame * s->coils * s->arms * s->readout, &state);
    }
    crop(s, flaws->view);
    return flaws->measures_field ? measure_field(s, &state) : VOLUTE_OK;
}
