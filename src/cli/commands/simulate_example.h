/* The option --example of `volute simulate`. */
#ifndef VOLUTE_CLI_COMMANDS_SIMULATE_EXAMPLE_H
#define VOLUTE_CLI_COMMANDS_SIMULATE_EXAMPLE_H

#include "cli/command.h"
#include "sim/examples/example.h"

/* Refuses the options that do not suit the example, and gives its own settings to those that are not set. */
volute_status example_complete_arguments(arguments *args);

/* Returns the example's steps in time, or its echoes. */
size_t example_steps(const arguments *args);

/* Fills the simulation's samples, with noise. */
volute_status example_run(example *e, const simulation *s, const arguments *args);

#endif
