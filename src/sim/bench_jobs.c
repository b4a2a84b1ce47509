#include "sim/bench_jobs.h"

#include <string.h>

#include "core/memory.h"
#include "core/platform/platform.h"
#include "sim/metrics.h"
#include "sim/simulated_scan.h"

enum { COILS = 8, MOVIE_FRAMES = 24, LARGEST_MOVIE = 256, LARGEST_VOLUME = 128 };

typedef struct {
    bench_job *job;
    simulated_scan made;
    volute_context *context;
    cfloat *images;
    bool was_disturbed; /* it left the device, or had to split its movie */
} rig;

static void rig_free(rig *r)
{
    volute_context_destroy(r->context);
    simulated_scan_free(&r->made);
    free(r->images);
}

static volute_status simulate_job(const bench_job *job, const volute_options *options, simulated_scan *made)
{
    bool is_movie = job->kind == JOB_MOVIE,
         is_volume = job->kind == JOB_VOLUME || job->kind == JOB_VOLUME_WITH_MAPS;
    size_t n = MIN(job->side, is_movie    ? LARGEST_MOVIE
                              : is_volume ? LARGEST_VOLUME
                                          : job->side),
           nz = is_volume ? MAX(n / 4, 4) : 1;
    trajectory path = trajectory_complete((trajectory){.kind = TRAJECTORY_VD_SPIRAL,
                                                       .nx = n,
                                                       .ny = n,
                                                       .nz = nz,
                                                       .arms = is_movie || is_volume ? 3 : BENCH_ARMS},
                                          is_movie ? 6 : 3);
    simulation settings = {.nx = n,
                           .ny = n,
                           .nz = nz,
                           .coils = job->kind == JOB_ONE_COIL ? 1 : COILS,
                           .frames = is_movie ? MOVIE_FRAMES : 1,
                           .arms = trajectory_arms(&path),
                           .readout = path.samples,
                           .model = MODEL_NUFFT,
                           .phantom = is_movie ? PHANTOM_CHEST : PHANTOM_SHEPP_LOGAN,
                           .snr_db = 40};
    made->gives_maps = job->kind == JOB_VOLUME_WITH_MAPS;
    TRY(simulated_scan_create(made, settings, &path, options));
    return volute_options_set(made->options, "temporal", is_movie ? "true" : NULL);
}

static volute_status seek(void *user, size_t index, const volute_scan **scan, size_t *frame)
{
    *scan = ((const rig *)user)->made.scan;
    *frame = index;
    return VOLUTE_OK;
}

static bool keep(void *user, const volute_frame *frame)
{
    rig *r = user;
    size_t voxels = simulation_voxels(&r->made.sim);
    memcpy(r->images + frame->index * voxels, frame->image, voxels * sizeof *r->images);
    r->job->iterations = volute_plan_result(frame->plan)->iterations;
    const volute_result *result = volute_plan_result(frame->plan);
    r->was_disturbed |=
        result->device != volute_context_device(r->context) || result->frames_together < r->job->frames;
    return true;
}

static volute_status run_once(rig *r, float *seconds)
{
    volute_series *series = NULL;
    double start = now_seconds();
    TRY(volute_series_create(&series, &r->context, 1, r->made.sim.frames, r->made.options, keep, r));
    volute_status status = volute_series_run(series, r->made.sim.frames, seek, r);
    *seconds = (float)(now_seconds() - start);
    volute_series_destroy(series);
    return status;
}

double modelled_gpu_seconds(const volute_device_counts *counts)
{
    return MODEL_COMMAND_SECONDS * (double)counts->commands + MODEL_WAIT_SECONDS * (double)counts->waits +
           (double)counts->traffic_bytes / MODEL_MEMORY_BYTES_PER_SECOND +
           (double)(counts->bytes_up + counts->bytes_down) / MODEL_BUS_BYTES_PER_SECOND;
}

/* Each job is one solve, which runs on the caller's thread. So with no further threads, that thread's time is
 * all of the host's work, and none of a CPU driver's. */
static volute_status count_run(rig *r)
{
    const volute_device_counts before = *volute_context_counts(r->context);
    TRY(volute_options_set(r->made.options, "threads", "1"));
    double start = thread_cpu_seconds();
    TRY(run_once(r, &(float){0}));
    double busy = thread_cpu_seconds() - start;
    const volute_device_counts *after = volute_context_counts(r->context);
    r->job->counts = (volute_device_counts){
        after->commands - before.commands,           after->waits - before.waits,
        after->bytes_up - before.bytes_up,           after->bytes_down - before.bytes_down,
        after->traffic_bytes - before.traffic_bytes, after->wait_cpu_seconds - before.wait_cpu_seconds};
    r->job->host_seconds = busy - r->job->counts.wait_cpu_seconds;
    r->job->is_counted = !r->was_disturbed;
    return VOLUTE_OK;
}

static double error_of(const rig *r)
{
    const simulation *s = &r->made.sim;
    size_t voxels = simulation_voxels(s);
    for (size_t i = 0; s->coils > 1 && !r->made.gives_maps && i < s->frames * voxels; i++) {
        double power = 0;
        for (size_t c = 0; c < s->coils; c++)
            power += cpower(s->maps[c * voxels + i % voxels]);
        s->image[i] = cscale(s->image[i], sqrt(power));
    }
    return measure_error((image_pair){r->images, s->image, s->nx, s->ny, s->nz * s->frames}, NULL)
        .magnitude_nrmse;
}

volute_status bench_job_run(bench_job *job, const volute_options *options)
{
    SCOPED_BY(rig_free) rig r = {.job = job};
    const simulation *s = &r.made.sim;

    float seconds[MAX_REPEATS];
    TRY(simulate_job(job, options, &r.made));
    memcpy(job->size, (size_t[]){s->nx, s->ny, s->nz}, sizeof job->size);
    job->coils = s->coils;
    job->frames = s->frames;
    TRY(ALLOCATE(r.images, s->frames * simulation_voxels(s)));
    TRY(volute_context_create(&r.context, r.made.options, NULL, NULL));
    size_t done = 0;
    for (double end = now_seconds() + job->budget_seconds;
         done < job->repeats && (!done || now_seconds() < end); done++)
        TRY(run_once(&r, &seconds[done]));
    job->seconds = timing_of(seconds, done);
    job->image_error = error_of(&r);
    job->peak_bytes = platform_peak_memory();
    return volute_context_counts(r.context) ? count_run(&r) : VOLUTE_OK;
}
