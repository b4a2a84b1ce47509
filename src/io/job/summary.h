/* The lines that end a reconstruction: what was repaired and tuned, and how long it took. */
#ifndef IO_JOB_SUMMARY_H
#define IO_JOB_SUMMARY_H

#include "io/output/report.h"

void summarise_run(const run_record *run, logger to);

#endif
