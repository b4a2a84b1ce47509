/* All the files that one run writes. They appear together at its end, or not at all. */
#ifndef CLI_OUTPUTS_H
#define CLI_OUTPUTS_H

#include "cli/command.h"
#include "io/output/output.h"

#define OUTPUT_ROW(help) FILE_ROW("output", help)

typedef struct {
    output files[2 * MAX_OUTPUTS + 7];
    size_t count;
    staged_file report;
    picture_style style;
} outputs;

/* Opens each -o, and --report if the command has it, before any work is done. */
volute_status outputs_open(outputs *all, const arguments *args, bool needs_one);

volute_status outputs_add(outputs *all, const arguments *args, const char *path);

/* Opens NAME_traj for each -o whose format holds one array. They follow the others in `files`. */
volute_status outputs_add_trajectories(outputs *all, const arguments *args);

volute_status outputs_begin(outputs *all, const image_series *series);
volute_status outputs_frame(outputs *all, const cfloat *planes);

/* Completes the images; the report may still be written. Publishing does this too. */
volute_status outputs_finish(outputs *all);
volute_status outputs_publish(outputs *all);
void outputs_discard(outputs *all);

#endif
