/* What `volute bench` found, as a table and as JSON. */
#ifndef CLI_COMMANDS_BENCH_REPORT_H
#define CLI_COMMANDS_BENCH_REPORT_H

#include "io/json.h"
#include "sim/bench_jobs.h"

typedef struct {
    bench_case measured;
    const char *transform;
    double cold_seconds; /* to be ready with no cache on disk */
    failure failed;      /* or why it was skipped */
} bench_row;

typedef struct {
    bench_job measured;
    const char *name; /* NULL if it was not asked for */
    failure failed;
} job_row;

void print_job_row(const job_row *row, bool is_first);
/* Prints what the jobs have asked of an OpenCL device, if they ran on one. */
void print_job_counts(const job_row jobs[JOB_KINDS]);
void print_bench_heading(const bench_case *c);
void print_bench_row(const bench_row *row);
void report_bench(json *j, const bench_row *rows, size_t count, const job_row jobs[JOB_KINDS]);

#endif
