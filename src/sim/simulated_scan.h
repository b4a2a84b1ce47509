/* A simulation of a phantom, read as a scan, for the benchmarks that go through a series. */
#ifndef VOLUTE_SIM_SIMULATED_SCAN_H
#define VOLUTE_SIM_SIMULATED_SCAN_H

#include <volute/volute.h>

#include "sim/simulation.h"
#include "sim/trajectory.h"

/* It starts as zeros. */
typedef struct {
    simulation sim;
    bool gives_maps; /* to the scan; the caller may set it */
    volute_options *options;
    volute_input *input;
    volute_scan *scan;
} simulated_scan;

/* `settings` has no arrays yet. Each frame gets its own turn of `path`. The scan's options are `options` with
 * its size and axes. */
volute_status simulated_scan_create(simulated_scan *s, simulation settings, const trajectory *path,
                                    const volute_options *options);
void simulated_scan_free(simulated_scan *s);

#endif
