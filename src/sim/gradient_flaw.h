/* Gradients that do not play the trajectory that they were asked for. */
#ifndef VOLUTE_SIM_GRADIENT_FLAW_H
#define VOLUTE_SIM_GRADIENT_FLAW_H

#include "core/response.h"
#include "sim/simulation.h"

/* It starts as zeros, which is no flaw. */
typedef struct {
    gradient_response response;
    cfloat *built_in;       /* the spectra that `array` describes, or NULL */
    volute_array array;     /* "girf" */
    float *nominal, *turns; /* while the simulation has the played trajectory */
} gradient_flaw;

/* Makes a response with a short delay, a limited bandwidth and an eddy current of about that share of the
 * gradient. They differ from axis to axis. */
volute_status gradient_flaw_invent(gradient_flaw *g, double eddy_share, double step_seconds);

/* These go around the simulation's run. The first gives it the played trajectory, with the field of view and
 * the orientation of `options`. The second gives it the nominal one back, and adds the phase of the B0 term.
 */
volute_status gradient_flaw_begin(gradient_flaw *g, simulation *s, const size_t view[3],
                                  const volute_options *options);
void gradient_flaw_end(gradient_flaw *g, simulation *s);

void gradient_flaw_free(gradient_flaw *g);

#endif
