/* From a command's arguments to the files that it writes. */
#ifndef CLI_OUTPUTS_H
#define CLI_OUTPUTS_H

#include "cli/command.h"
#include "io/output/output_set.h"

/* Fails if there is no -o. */
volute_status outputs_require(const arguments *args);

/* Opens each -o, and --report if the command has it, before any work is done. */
volute_status outputs_open(outputs *all, const arguments *args, bool needs_one);

/* Opens NAME_traj for each -o whose format holds one array. They follow the others in `files`. */
volute_status outputs_add_trajectories(outputs *all, const arguments *args);

/* Finishes the files and renames them, which Ctrl-C does not interrupt. */
volute_status outputs_publish(outputs *all);

#endif
