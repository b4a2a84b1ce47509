/* Times whole jobs as users have them, with eight coils and no maps: calibration, repairs and the solve. */
#ifndef VOLUTE_SIM_BENCH_JOBS_H
#define VOLUTE_SIM_BENCH_JOBS_H

#include "sim/benchmark.h"

#define JOB_WORDS "no-maps|movie|volume"
typedef enum { JOB_NO_MAPS, JOB_MOVIE, JOB_VOLUME, JOB_KINDS } job_kind;

/* Plain data, so that it can be passed between processes. */
typedef struct {
    job_kind kind;
    size_t side, repeats;
    double budget_seconds; /* after which it is not repeated */

    size_t size[3], coils, frames, peak_bytes;
    int iterations;
    timing seconds;
    double image_error; /* of the magnitudes, against the object as the coils shade it */
} bench_job;

volute_status bench_job_run(bench_job *job, const volute_options *options);

#endif
