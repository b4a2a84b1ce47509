/* The devices that --device names: one, a list such as opencl:0,opencl:1,cpu, or opencl:all. */
#ifndef IO_JOB_CONTEXTS_H
#define IO_JOB_CONTEXTS_H

#include "io/logger.h"
#include "io/source/source.h"

enum { MAX_CONTEXTS = 16 };

typedef struct {
    volute_context *at[MAX_CONTEXTS];
    size_t count;
} context_list;

volute_status contexts_open(context_list *list, const volute_options *options, logger to);

/* Does the same for a run that ends after `solves` solves of that source. With the device "auto" it takes
 * the CPU, and loads no driver, if the source is one frame that is too small to repay a driver's start-up. */
volute_status contexts_open_for_job(context_list *list, const volute_options *options,
                                    const scan_source *source, int solves, logger to);

void contexts_close(context_list *list);

#endif
