/* Counts what a device is asked to do for each frame of a series whose trajectory turns. */
#ifndef VOLUTE_SIM_SERIES_COUNTS_H
#define VOLUTE_SIM_SERIES_COUNTS_H

#include "sim/benchmark.h"
#include "sim/simulation.h"

enum { SERIES_FRAMES = 16 };

/* The series is like the one frame of `still`. */
volute_status count_series(bench_case *c, const simulation *still, const volute_options *options);

#endif
