/* From a command's arguments to the scan that they name. */
#ifndef CLI_INPUTS_H
#define CLI_INPUTS_H

#include "cli/command.h"
#include "io/source/source.h"

/* Opens `data`, unless it is NULL, and every file that an array option names. */
volute_status inputs_open(scan_source *source, const char *data, const arguments *args);

/* The rows for commands that make up a trajectory and need no samples. */
#define TRAJECTORY_OPTIONS "traj|size|traj-units|fov|traj-order|fourier-sign|traj-axes"

#endif
