#include "sim/benchmark.h"

#include <stdio.h>
#include <string.h>

#include "core/maths/fft.h"
#include "core/maths/linear.h"
#include "core/memory.h"
#include "core/platform/platform.h"
#include "core/random.h"
#include "core/text.h"
#include "sim/metrics.h"
#include "sim/series_counts.h"
#include "sim/simulation.h"
#include "sim/trajectory.h"

enum { TIMED_ITERATIONS = 4 * MAX_REPEATS, PROFILED_ITERATIONS = 40 };

typedef struct {
    bench_case *c;
    simulation sim;
    volute_options *options;
    volute_context *context;
    volute_plan *plan;
    cfloat *image;
    size_t count;
    double stamps[TIMED_ITERATIONS + 1];
} rig;

static void close_device(rig *r)
{
    volute_plan_destroy(r->plan);
    volute_context_destroy(r->context);
    r->plan = NULL;
    r->context = NULL;
}

static void rig_free(rig *r)
{
    close_device(r);
    volute_options_destroy(r->options);
    simulation_free(&r->sim);
    free(r->image);
}

timing timing_of(float *seconds, size_t count)
{
    return (timing){percentile(seconds, count, 0.5),
                    percentile(seconds, count, 0.75) - percentile(seconds, count, 0.25)};
}

static volute_status open_device(rig *r)
{
    TRY(volute_context_create(&r->context, r->options, NULL, NULL));
    return volute_plan_create(&r->plan, r->context, 2, (size_t[]){r->c->size, r->c->size}, r->sim.k, r->count,
                              r->options);
}

static volute_status set_maps(const rig *r)
{
    return volute_plan_set_maps(r->plan, r->c->coils > 1 ? r->sim.maps : NULL, r->c->coils);
}

static volute_status solve_frame(const rig *r, const volute_options *options)
{
    TRY(volute_plan_load(r->plan, r->sim.data, r->c->coils));
    return volute_plan_solve(r->plan, options, NULL, r->image);
}

/* Against the direct sum in double, at a few pixels. */
static volute_status measure_accuracy(const rig *r)
{
    size_t n = r->c->size, centre = n / 2;
    uint64_t seed = 1;
    double error = 0, power = 0;
    SCOPED cfloat *samples = NULL;
    TRY(ALLOCATE(samples, r->count));
    for (size_t l = 0; l < r->count; l++)
        samples[l] = random_gaussian(&seed);
    TRY(volute_plan_adjoint(r->plan, samples, r->image));
    for (int probe = 0; probe < 24; probe++) {
        size_t x = (size_t)(random_uniform(&seed) * (double)n),
               y = (size_t)(random_uniform(&seed) * (double)n);
        zdouble sum = 0;
        for (size_t l = 0; l < r->count; l++)
            sum += widen(samples[l]) * cexp(2 * M_PI * I *
                                            (r->sim.k[2 * l] * ((double)x - (double)centre) +
                                             r->sim.k[2 * l + 1] * ((double)y - (double)centre)));
        error += pow(cabs(sum / (double)n - widen(r->image[y * n + x])), 2);
        power += pow(cabs(sum / (double)n), 2);
    }
    r->c->adjoint_error = sqrt(error / power);
    return VOLUTE_OK;
}

static volute_status time_frames(const rig *r)
{
    bench_case *c = r->c;
    float psf[MAX_REPEATS], adjoint[MAX_REPEATS], frame[MAX_REPEATS];
    TRY(solve_frame(r, r->options)); /* allocates, and warms the caches */
    for (size_t i = 0; i < c->repeats; i++) {
        /* A plan keeps G for a trajectory that it has, so each repeat moves one point by a hair. */
        r->sim.k[0] = nextafterf(r->sim.k[0], i % 2 ? -1 : 1);
        TRY(volute_plan_set_trajectory(r->plan, r->sim.k, r->count));
        double start = now_seconds();
        TRY(solve_frame(r, r->options));
        frame[i] = (float)(now_seconds() - start);
        const volute_result *result = volute_plan_result(r->plan);
        psf[i] = (float)result->psf_seconds;
        adjoint[i] = (float)result->adjoint_seconds;
        c->iterations = result->iterations;
        c->threads = result->threads;
        snprintf(c->fft, sizeof c->fft, "%s", result->fft ? result->fft : "");
    }
    c->psf = timing_of(psf, c->repeats);
    c->adjoint = timing_of(adjoint, c->repeats);
    c->frame = timing_of(frame, c->repeats);
    c->image_error = measure_error((image_pair){r->image, r->sim.image, c->size, c->size, 1}, NULL).nrmse;
    return VOLUTE_OK;
}

static bool stamp(void *user, const volute_progress *progress)
{
    ((rig *)user)->stamps[progress->iteration] = now_seconds();
    return true;
}

static volute_status iterate_for(const rig *r, size_t iterations)
{
    SCOPED volute_options *options = NULL;
    TRY(volute_options_create(&options, r->options));
    TRY(volute_options_set(options, "tolerance", "0"));
    TRY(volute_options_set_number(options, "iterations", (double)iterations));
    return volute_plan_solve(r->plan, options, NULL, r->image);
}

/* The rows and the padded columns, forward and back, on a batch that stays in cache. */
static volute_status time_floor(size_t n, float *seconds)
{
    size_t length = 2 * (size_t)fft_fast_size((int)n), pitch = fft_pitch(length);
    const fft_line *lines[2];
    SCOPED cfloat *batch = NULL;
    TRY(fft_line_get(&lines[0], length, FFT_FORWARD));
    TRY(fft_line_get(&lines[1], length, FFT_BACKWARD));
    TRY(ALLOCATE(batch, 4 * pitch));
    double start = now_seconds();
    for (size_t i = 0; i < 2 * (n + length); i++)
        fft_line_run(lines[i >= n + length], batch + i % 2 * pitch, batch + (2 + i % 2) * pitch);
    *seconds = (float)(now_seconds() - start);
    return VOLUTE_OK;
}

/* Iterations and the floor take turns, so that a machine whose speed drifts treats both alike. */
static volute_status time_iterations(rig *r)
{
    enum { EACH = 4 };
    float iteration[TIMED_ITERATIONS], fft[TIMED_ITERATIONS];
    size_t count = 0;
    volute_plan_set_progress(r->plan, stamp, r);
    for (size_t round = 0; round < r->c->repeats; round++) {
        TRY(iterate_for(r, EACH + 2)); /* the first and the last iteration are not like the others */
        for (size_t i = 0; i < EACH; i++, count++) {
            iteration[count] = (float)(r->stamps[i + 2] - r->stamps[i + 1]);
            TRY(time_floor(r->c->size, &fft[count]));
        }
    }
    r->c->iteration = timing_of(iteration, count);
    r->c->fft_floor = timing_of(fft, count);
    return VOLUTE_OK;
}

/* Adds `weight` times the plan's counts so far. */
static void tally(volute_plan *plan, device_work *work, double weight)
{
    const volute_profile_entry *entry = NULL;
    for (size_t i = 0; i < MAX_DEVICE_WORK && (entry = volute_plan_profile(plan, i)); i++)
        device_work_add(&work[i], entry, weight);
}

/* Events cost time, so this has a context of its own. An iteration is the difference between two solves. */
static volute_status profile_device(rig *r)
{
    bench_case *c = r->c;
    close_device(r);
    TRY(volute_options_set(r->options, "profile", "true"));
    TRY(open_device(r));
    TRY(set_maps(r));
    TRY(solve_frame(r, r->options));
    tally(r->plan, c->per_frame, -1);
    for (const device_work *w = c->per_frame; *w->name; w++)
        c->device_allocated_bytes -= strcmp(w->name, "allocate") == 0 ? w->bytes : 0;
    TRY(solve_frame(r, r->options));
    tally(r->plan, c->per_frame, 1);
    for (size_t solves = 1; solves <= 2; solves++) {
        double sign = solves == 1 ? -1 : 1;
        tally(r->plan, c->per_iteration, -sign);
        TRY(iterate_for(r, solves == 1 ? 2 : 2 + PROFILED_ITERATIONS));
        tally(r->plan, c->per_iteration, sign);
        c->profiled_iteration_seconds +=
            sign * volute_plan_result(r->plan)->solve_seconds / PROFILED_ITERATIONS;
    }
    for (device_work *w = c->per_iteration; *w->name; w++) {
        w->calls /= PROFILED_ITERATIONS;
        w->bytes /= PROFILED_ITERATIONS;
        w->traffic_bytes /= PROFILED_ITERATIONS;
        w->seconds /= PROFILED_ITERATIONS;
    }
    return VOLUTE_OK;
}

static void keep_device(bench_case *c, const volute_device_info *device)
{
    APPEND(c->device_id, "%s", device->id);
    APPEND(c->device_name, "%s", device->name);
    APPEND(c->device_kind, "%s", device->kind);
    APPEND(c->device_driver, "%s", device->driver);
    c->compute_units = device->compute_units;
    c->device_memory_bytes = device->memory_bytes;
}

volute_status benchmark_run(bench_case *c, const volute_options *options)
{
    SCOPED_BY(rig_free) rig r = {.c = c, .count = BENCH_ARMS * c->readout};
    r.sim = (simulation){.nx = c->size,
                         .ny = c->size,
                         .coils = c->coils,
                         .frames = 1,
                         .arms = BENCH_ARMS,
                         .readout = c->readout,
                         .trajectories = 1,
                         .model = MODEL_NUFFT,
                         .phantom = PHANTOM_SHEPP_LOGAN,
                         .snr_db = 40};
    trajectory path = trajectory_complete(
        (trajectory){TRAJECTORY_SPIRAL, c->size, c->size, BENCH_ARMS, c->readout, 0, 1, NULL}, 2);
    TRY(volute_options_create(&r.options, options));
    TRY(simulation_allocate(&r.sim));
    TRY(ALLOCATE(r.image, c->size * c->size));
    trajectory_points(&path, 0, r.sim.k);
    double start = now_seconds();
    TRY(open_device(&r));
    c->ready_seconds = now_seconds() - start;
    keep_device(c, volute_plan_result(r.plan)->device);
    if (!c->repeats)
        return VOLUTE_OK;
    simulation_draw_phantom(&r.sim);
    TRY(simulation_run(&r.sim));
    TRY(set_maps(&r));
    TRY(measure_accuracy(&r));
    TRY(time_frames(&r));
    TRY(time_iterations(&r));
    c->peak_bytes = platform_peak_memory();
    if (!volute_plan_profile(r.plan, 0))
        return VOLUTE_OK;
    TRY(profile_device(&r));
    close_device(&r);
    return c->counts_series ? count_series(c, &r.sim, r.options) : VOLUTE_OK;
}
