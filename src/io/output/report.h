/* The record of a reconstruction, as JSON. docs/commands.md lists its fields, which may only grow. */
#ifndef IO_OUTPUT_REPORT_H
#define IO_OUTPUT_REPORT_H

#include <volute/volute.h>

#include "io/output/findings.h"

typedef struct {
    const volute_options *options;
    const volute_scan_info *scan;
    double read_seconds, device_seconds, write_seconds, total_seconds;

    /* From record_frame: */
    volute_result first; /* its times are summed over all frames, and it owns its criterion */
    finding_summary findings;
    bool all_converged;
    double *iterations;
    size_t frames, capacity;
} run_record;

volute_status record_frame(run_record *run, const volute_plan *plan);
void record_free(run_record *run);

void report_device(json *j, const char *key, const volute_device_info *device);
void report_scan(json *j, const volute_scan_info *scan);
void report_run(json *j, const char *key, const run_record *run);

#endif
