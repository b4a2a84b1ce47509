#include "sim/gradient_flaw.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "core/placement_options.h"
#include "core/response_filter.h"

#define BANDWIDTH_HERTZ 22e3
enum { FREQUENCIES = 2000 };

volute_status gradient_flaw_invent(gradient_flaw *g, double eddy_share, double step_seconds)
{
    static const struct {
        double delay_seconds, eddy_seconds, strength;
    } axes[] = {{1.5e-6, 90e-6, 1}, {3e-6, 120e-6, 0.8}, {0.5e-6, 70e-6, 1.2}};
    TRY(ALLOCATE(g->built_in, 3 * (size_t)FREQUENCIES));
    for (size_t axis = 0; axis < 3; axis++) {
        for (size_t i = 0; i < FREQUENCIES; i++) {
            double hertz = ((double)i / FREQUENCIES - 0.5) / step_seconds;
            /* An eddy current opposes each change of the gradient, and then dies away. */
            cfloat rate = {0, (float)(2 * M_PI * hertz * axes[axis].eddy_seconds)}, one = {1, 0},
                   eddy = cscale(cdivide(rate, cadd(one, rate)), -eddy_share * axes[axis].strength);
            g->built_in[axis * FREQUENCIES + i] =
                cscale(cmul(cadd(one, eddy), phasor(-hertz * axes[axis].delay_seconds)),
                       exp(-pow(hertz / BANDWIDTH_HERTZ, 2)));
        }
    }
    g->array = array_of_floats("girf", g->built_in, true, 2, (size_t[]){3, FREQUENCIES});
    return response_read(&g->response, &g->array, 1, step_seconds);
}

volute_status gradient_flaw_begin(gradient_flaw *g, simulation *s, const size_t view[3],
                                  const volute_options *options)
{
    SCOPED_BY(response_filter_free) response_filter filter = {0};
    volute_placement placement = VOLUTE_PLACEMENT_INIT;
    path_frame along = {&placement, .step_seconds = s->dwell_seconds};
    const option_value *fov = option(options, OPTION_FOV);
    size_t count = s->arms * s->readout, axes = simulation_axes(s);
    if (!g->response.frequencies)
        return VOLUTE_OK;
    if (g->built_in && isnan(s->dwell_seconds))
        return fail(VOLUTE_ERROR_OPTION, "--eddy-currents needs --dwell-us");
    for (int axis = 0; fov->present && axis < MAX(fov->count, 1); axis++)
        along.unit_mm[axis] = (axis ? fov->pair[axis] : fov->number) / (double)view[axis];
    TRY(placements_take_options(&placement, 1, options));
    TRY(response_filter_for_arms(&filter, &g->response, along, s->readout));
    TRY(replace_copy(&g->nominal, s->k, s->trajectories * count * axes, sizeof *s->k));
    TRY(ALLOCATE(g->turns, s->trajectories * count));
    for (size_t first = 0; first < s->trajectories * count; first += count)
        TRY(response_play_arms(&filter, s->arms, axes, s->k + axes * first, g->turns + first));
    return VOLUTE_OK;
}

void gradient_flaw_end(gradient_flaw *g, simulation *s)
{
    size_t count = s->arms * s->readout;
    if (!g->nominal)
        return;
    memcpy(s->k, g->nominal, s->trajectories * count * simulation_axes(s) * sizeof *s->k);
    for (size_t row = 0; response_has_b0(&g->response) && row < s->frames * s->coils; row++)
        for (size_t l = 0; l < count; l++)
            s->data[row * count + l] = cmul(s->data[row * count + l],
                                            phasor(-g->turns[row / s->coils % s->trajectories * count + l]));
}

void gradient_flaw_free(gradient_flaw *g)
{
    response_free(&g->response);
    release(&g->built_in);
    release(&g->nominal);
    release(&g->turns);
}
