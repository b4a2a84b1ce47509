/* Times whole jobs as users have them: calibration, repairs and the solve. */
#ifndef VOLUTE_SIM_BENCH_JOBS_H
#define VOLUTE_SIM_BENCH_JOBS_H

#include "sim/benchmark.h"

#define JOB_WORDS "one-coil|no-maps|movie|volume-with-maps|volume"
typedef enum { JOB_ONE_COIL, JOB_NO_MAPS, JOB_MOVIE, JOB_VOLUME_WITH_MAPS, JOB_VOLUME, JOB_KINDS } job_kind;

/* This is a model of a GPU, and not a measurement of one. */
#define MODEL_COMMAND_SECONDS 5e-6
#define MODEL_WAIT_SECONDS 15e-6
#define MODEL_MEMORY_BYTES_PER_SECOND 500e9
#define MODEL_BUS_BYTES_PER_SECOND 12e9

/* Returns the time that the model's GPU would take, without the host's. */
double modelled_gpu_seconds(const volute_device_counts *counts);

/* Plain data, so that it can be passed between processes. */
typedef struct {
    job_kind kind;
    size_t side, repeats;
    double budget_seconds; /* after which it is not repeated */

    size_t size[3], coils, frames, peak_bytes;
    int iterations;
    timing seconds;
    double image_error; /* of the magnitudes, against the object, as the coils shade it unless their maps are
                           given */

    /* On an OpenCL device these are of one further run, with warm caches and one thread on the host. */
    bool is_counted;
    volute_device_counts counts;
    double host_seconds; /* the processor time of that thread, outside its waits for the device */
} bench_job;

volute_status bench_job_run(bench_job *job, const volute_options *options);

#endif
