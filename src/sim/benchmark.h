/* Times one simulated case through the public API: a spiral of 12 arms, undersampled twice, with given maps.
 */
#ifndef SIM_BENCHMARK_H
#define SIM_BENCHMARK_H

#include <volute/volute.h>

#include "core/error.h"
#include "core/text.h"

/* Seconds. `spread` is the distance between the quartiles. */
typedef struct {
    double median, spread;
} timing;

/* It reorders `seconds`. */
timing timing_of(float *seconds, size_t count);

typedef struct {
    char name[32];
    double calls, bytes, seconds, traffic_bytes, imbalance;
} device_work;

enum { MAX_REPEATS = 101, MAX_DEVICE_WORK = 64 };

/* Plain data, so that it can be passed between processes. What was not measured is 0. */
typedef struct {
    size_t size, coils, readout, repeats;
    bool counts_series;

    char device_id[24], device_name[160], device_kind[16], device_driver[160], fft[8];
    int compute_units, threads, iterations;
    size_t device_memory_bytes, peak_bytes;
    double ready_seconds; /* from nothing to a context and a plan */
    timing psf, adjoint, iteration, frame;
    timing fft_floor; /* FFTW's time on one core for the 1D transforms of one padded convolution */
    double adjoint_error, image_error;
    device_work per_iteration[MAX_DEVICE_WORK], per_frame[MAX_DEVICE_WORK];
    double profiled_iteration_seconds; /* on the host, over the iterations of `per_iteration` */
    double device_allocated_bytes;
    /* These are of a series whose trajectory turns from frame to frame. */
    device_work per_series_frame[MAX_DEVICE_WORK];
    size_t batch;
} bench_case;

enum { BENCH_ARMS = 12 };

static inline void device_work_add(device_work *work, const volute_profile_entry *entry, double weight)
{
    *work = (device_work){"",
                          work->calls + weight * (double)entry->calls,
                          work->bytes + weight * (double)entry->bytes,
                          work->seconds + weight * entry->seconds,
                          work->traffic_bytes + weight * (double)entry->traffic_bytes,
                          entry->imbalance};
    APPEND(work->name, "%s", entry->name);
}

/* With no repeats it measures only `ready_seconds`. */
volute_status benchmark_run(bench_case *c, const volute_options *options);

#endif
