#include "sim/bench_jobs.h"

#include <string.h>
#include <sys/resource.h>

#include "core/memory.h"
#include "core/space.h"
#include "sim/metrics.h"
#include "sim/simulation.h"
#include "sim/trajectory.h"

enum { COILS = 8, MOVIE_FRAMES = 24, LARGEST_MOVIE = 256, LARGEST_VOLUME = 128 };

typedef struct {
    bench_job *job;
    simulation sim;
    volute_options *options;
    volute_input *input;
    volute_scan *scan;
    volute_context *context;
    cfloat *images;
} rig;

static void rig_free(rig *r)
{
    volute_context_destroy(r->context);
    volute_scan_destroy(r->scan);
    volute_input_destroy(r->input);
    volute_options_destroy(r->options);
    simulation_free(&r->sim);
    free(r->images);
}

static volute_status simulate_job(const bench_job *job, simulation *s)
{
    bool is_movie = job->kind == JOB_MOVIE, is_volume = job->kind == JOB_VOLUME;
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
    *s = (simulation){.nx = n,
                      .ny = n,
                      .nz = nz,
                      .coils = COILS,
                      .frames = is_movie ? MOVIE_FRAMES : 1,
                      .arms = trajectory_arms(&path),
                      .readout = path.samples,
                      .model = MODEL_NUFFT,
                      .phantom = is_movie ? PHANTOM_CHEST : PHANTOM_SHEPP_LOGAN,
                      .snr_db = 40};
    s->trajectories = s->frames;
    TRY(simulation_allocate(s));
    for (size_t frame = 0; frame < s->frames; frame++)
        trajectory_points(&path, frame, s->k + simulation_axes(s) * frame * s->arms * s->readout);
    simulation_draw_phantom(s);
    return simulation_run(s);
}

static volute_status seek(void *user, size_t index, const volute_scan **scan, size_t *frame)
{
    *scan = ((const rig *)user)->scan;
    *frame = index;
    return VOLUTE_OK;
}

static bool keep(void *user, const volute_frame *frame)
{
    const rig *r = user;
    size_t voxels = simulation_voxels(&r->sim);
    memcpy(r->images + frame->index * voxels, frame->image, voxels * sizeof *r->images);
    r->job->iterations = volute_plan_result(frame->plan)->iterations;
    return true;
}

static volute_status run_once(rig *r, float *seconds)
{
    volute_series *series = NULL;
    double start = now_seconds();
    TRY(volute_series_create(&series, &r->context, 1, r->sim.frames, r->options, keep, r));
    volute_status status = volute_series_run(series, r->sim.frames, seek, r);
    *seconds = (float)(now_seconds() - start);
    volute_series_destroy(series);
    return status;
}

static double error_of(const rig *r)
{
    const simulation *s = &r->sim;
    size_t voxels = simulation_voxels(s);
    for (size_t i = 0; i < s->frames * voxels; i++) {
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
    const simulation *s = &r.sim;
    volute_array arrays[SIMULATION_ARRAYS];
    float seconds[MAX_REPEATS];
    TRY(simulate_job(job, &r.sim));
    simulation_arrays(s, arrays);
    memcpy(job->size, (size_t[]){s->nx, s->ny, s->nz}, sizeof job->size);
    job->coils = s->coils;
    job->frames = s->frames;
    TRY(volute_options_create(&r.options, options));
    TRY(volute_options_set(r.options, "size", size_label_of(job->size).text));
    TRY(volute_options_set(r.options, "axes", s->frames > 1 ? "time,coil,arm,sample" : "coil,arm,sample"));
    TRY(volute_options_set(r.options, "temporal", s->frames > 1 ? "true" : NULL));
    TRY(volute_input_create(&r.input));
    TRY(volute_input_add(r.input, "data", &arrays[0]));
    TRY(volute_input_add(r.input, "traj", &arrays[1]));
    TRY(volute_scan_create(&r.scan, r.input, r.options));
    TRY(ALLOCATE(r.images, s->frames * simulation_voxels(s)));
    TRY(volute_context_create(&r.context, r.options, NULL, NULL));
    size_t done = 0;
    for (double end = now_seconds() + job->budget_seconds;
         done < job->repeats && (!done || now_seconds() < end); done++)
        TRY(run_once(&r, &seconds[done]));
    job->seconds = timing_of(seconds, done);
    job->image_error = error_of(&r);
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    job->peak_bytes = (size_t)usage.ru_maxrss * 1024;
    return VOLUTE_OK;
}
