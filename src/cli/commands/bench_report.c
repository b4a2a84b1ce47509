#include "cli/commands/bench_report.h"

#include "core/numbers.h"
#include "core/space.h"
#include "core/text.h"
#include "io/output/report.h"

/* The sum over the named entries, or over all others. */
static device_work sum_of(const device_work *work, const char *names, bool others)
{
    device_work sum = {.calls = 0};
    for (; *work->name; work++)
        if ((word_index(names, work->name) < 0) == others)
            sum = (device_work){"",
                                sum.calls + work->calls,
                                sum.bytes + work->bytes,
                                sum.seconds + work->seconds,
                                sum.traffic_bytes + work->traffic_bytes,
                                fmax(sum.imbalance, work->imbalance)};
    return sum;
}

void print_bench_heading(const bench_case *c)
{
    printf("%s: %s (%s), %d compute units\n", c->device_id, c->device_name, c->device_driver,
           c->compute_units);
    puts("Times in ms: median, and the distance between the quartiles in percent.\n");
    puts("size coils transform    cold  cached           G           D   iteration       frame frames/s  D "
         "error  NRMSE     MB");
}

static void print_timing(timing t)
{
    double ms = 1e3 * t.median;
    printf(" %7.*f %2.0f%%",
           ms < 10    ? 2
           : ms < 100 ? 1
                      : 0,
           ms, t.median > 0 ? 100 * t.spread / t.median : 0);
}

#define NOT_LAUNCHES "read|write|allocate"

static void print_counts(const bench_case *c)
{
    device_work launches = sum_of(c->per_iteration, NOT_LAUNCHES, true),
                reads = sum_of(c->per_iteration, "read", false);
    printf(
        "%10s iteration on %s: %.1f launches, %.1f blocking reads of %.1f kB, %.1f MB moved on the device\n",
        "", c->fft, launches.calls, reads.calls, reads.bytes / 1e3, launches.traffic_bytes / 1e6);
    double imbalance = sum_of(c->per_frame, "spread", false).imbalance;
    if (imbalance > 0)
        printf("%10s spreading: the busiest work-item has %.1f times the mean load\n", "", imbalance);
    const device_work *frame = c->batch ? c->per_series_frame : c->per_frame;
    printf("%10s frame ", "");
    if (c->batch)
        printf("of a turning series, in a batch of %zu", c->batch);
    else
        printf("alone");
    printf(": %.0f launches, %.1f reads, %.2f MB up, %.2f MB down\n", sum_of(frame, NOT_LAUNCHES, true).calls,
           sum_of(frame, "read", false).calls, sum_of(frame, "write", false).bytes / 1e6,
           sum_of(frame, "read", false).bytes / 1e6);
}

void print_bench_row(const bench_row *row)
{
    const bench_case *c = &row->measured;
    printf("%4zu %5zu %-9s", c->size, c->coils, row->transform);
    if (row->failed.status) {
        printf(" %s\n", row->failed.message);
    } else {
        printf(" %7.0f %7.0f", 1e3 * row->cold_seconds, 1e3 * c->ready_seconds);
        print_timing(c->psf);
        print_timing(c->adjoint);
        print_timing(c->iteration);
        print_timing(c->frame);
        printf(" %8.2f %8.1e %6.3f %6.0f\n", 1 / c->frame.median, c->adjoint_error, c->image_error,
               (double)c->peak_bytes / 1e6);
    }
    if (*c->per_iteration[0].name && !row->failed.status)
        print_counts(c);
    fflush(stdout);
}

void print_job_row(const job_row *row, bool is_first)
{
    const bench_job *job = &row->measured;
    if (is_first)
        puts("\njob                     size coils frames       whole frames/s iterations  NRMSE     MB");
    printf("%-16s", row->name);
    if (row->failed.status) {
        printf(" %s\n", row->failed.message);
        return;
    }
    printf(" %11s %5zu %6zu", size_label_of(job->size).text, job->coils, job->frames);
    print_timing(job->seconds);
    printf(" %8.2f %10d %6.3f %6.0f\n", (double)job->frames / job->seconds.median, job->iterations,
           job->image_error, (double)job->peak_bytes / 1e6);
    fflush(stdout);
}

void print_job_counts(const job_row jobs[JOB_KINDS])
{
    size_t printed = 0;
    for (const job_row *row = jobs; row < jobs + JOB_KINDS; row++) {
        const volute_device_counts *c = &row->measured.counts;
        if (!row->measured.is_counted)
            continue;
        if (!printed++)
            puts("\njob              commands   waits    MB up  MB down MB on device  host ms  model GPU ms");
        printf("%-16s %8zu %7zu %8.2f %8.2f %12.1f %8.1f %13.1f\n", row->name, c->commands, c->waits,
               (double)c->bytes_up / 1e6, (double)c->bytes_down / 1e6, (double)c->traffic_bytes / 1e6,
               1e3 * row->measured.host_seconds, 1e3 * modelled_gpu_seconds(c));
    }
    if (printed)
        printf(
            "The host's time is that of one thread, without its waits. The last column is a model, not a "
            "measurement:\n%g us a command, %g us a wait, %g GB/s on the device and %g GB/s over the bus.\n",
            1e6 * MODEL_COMMAND_SECONDS, 1e6 * MODEL_WAIT_SECONDS, MODEL_MEMORY_BYTES_PER_SECOND / 1e9,
            MODEL_BUS_BYTES_PER_SECOND / 1e9);
}

static void report_timing(json *j, const char *key, timing t)
{
    json_open(j, key, '{');
    json_number(j, "median", t.median);
    json_number(j, "spread", t.spread);
    json_close(j, '}');
}

static void report_work(json *j, const char *key, const device_work *work)
{
    json_open(j, key, '{');
    for (; *work->name; work++) {
        if (work->calls == 0)
            continue;
        json_open(j, work->name, '{');
        json_number(j, "calls", work->calls);
        json_number(j, "bytes", work->bytes);
        json_number(j, "seconds", work->seconds);
        json_number(j, "traffic_bytes", work->traffic_bytes);
        if (work->imbalance > 0)
            json_number(j, "imbalance", work->imbalance);
        json_close(j, '}');
    }
    json_close(j, '}');
}

static void report_measures(json *j, const bench_row *row)
{
    const bench_case *c = &row->measured;
    report_device(j, "device",
                  &(volute_device_info){c->device_id, c->device_name, c->device_kind, c->device_driver,
                                        c->compute_units, c->device_memory_bytes});
    json_number(j, "threads", c->threads);
    json_number(j, "cold_plan_seconds", row->cold_seconds);
    json_number(j, "cached_plan_seconds", c->ready_seconds);
    report_timing(j, "psf_seconds", c->psf);
    report_timing(j, "adjoint_seconds", c->adjoint);
    report_timing(j, "iteration_seconds", c->iteration);
    report_timing(j, "frame_seconds", c->frame);
    report_timing(j, "fft_floor_seconds", c->fft_floor);
    json_number(j, "iterations", c->iterations);
    json_number(j, "frames_per_second", 1 / c->frame.median);
    json_number(j, "adjoint_error", c->adjoint_error);
    json_number(j, "image_nrmse", c->image_error);
    json_count(j, "peak_bytes", c->peak_bytes);
    json_number(j, "device_allocated_bytes", c->device_allocated_bytes);
    json_number(j, "profiled_iteration_seconds", c->profiled_iteration_seconds);
    report_work(j, "per_iteration", c->per_iteration);
    report_work(j, "per_frame", c->per_frame);
    report_work(j, "per_series_frame", c->per_series_frame);
    json_count(j, "batch", c->batch);
    if (*c->fft)
        json_text(j, "fft", c->fft);
}

static void report_counts(json *j, const bench_job *job)
{
    json_count(j, "commands", job->counts.commands);
    json_count(j, "waits", job->counts.waits);
    json_count(j, "bytes_up", job->counts.bytes_up);
    json_count(j, "bytes_down", job->counts.bytes_down);
    json_count(j, "traffic_bytes", job->counts.traffic_bytes);
    json_number(j, "host_seconds", job->host_seconds);
    json_number(j, "modelled_gpu_seconds", modelled_gpu_seconds(&job->counts));
}

static void report_job(json *j, const job_row *row)
{
    const bench_job *job = &row->measured;
    json_open(j, row->name, '{');
    if (row->failed.status) {
        json_text(j, "not_measured", row->failed.message);
    } else {
        json_text(j, "size", size_label_of(job->size).text);
        json_count(j, "coils", job->coils);
        json_count(j, "frames", job->frames);
        report_timing(j, "seconds", job->seconds);
        json_number(j, "iterations", job->iterations);
        json_number(j, "image_nrmse", job->image_error);
        json_count(j, "peak_bytes", job->peak_bytes);
        if (job->is_counted)
            report_counts(j, job);
    }
    json_close(j, '}');
}

void report_bench(json *j, const bench_row *rows, size_t count, const job_row jobs[JOB_KINDS])
{
    json_open(j, NULL, '{');
    json_text(j, "version", volute_version());
    json_text(j, "compiler", __VERSION__);
    json_open(j, "cases", '[');
    for (const bench_row *row = rows; row < rows + count; row++) {
        json_open(j, NULL, '{');
        json_count(j, "size", row->measured.size);
        json_count(j, "coils", row->measured.coils);
        json_count(j, "samples", BENCH_ARMS * row->measured.readout);
        json_text(j, "transform", row->transform);
        if (row->failed.status)
            json_text(j, "not_measured", row->failed.message);
        else
            report_measures(j, row);
        json_close(j, '}');
    }
    json_close(j, ']');
    json_open(j, "jobs", '{');
    for (const job_row *row = jobs; row < jobs + JOB_KINDS; row++)
        if (row->name)
            report_job(j, row);
    json_close(j, '}');
    json_close(j, '}');
}
