/* Simulated slices in which several images are unknown at once. */
#ifndef VOLUTE_SIM_EXAMPLES_EXAMPLE_H
#define VOLUTE_SIM_EXAMPLES_EXAMPLE_H

#include "core/value.h"
#include "sim/simulation.h"

#define EXAMPLE_WORDS "fingerprinting|water-fat|shots"
typedef enum { EXAMPLE_FINGERPRINTING, EXAMPLE_WATER_FAT, EXAMPLE_SHOTS } example_kind;

enum { EXAMPLE_ARRAYS = 5 };

/* The arrays that an example adds to those of its simulation. It owns their numbers, and starts as zeros. */
typedef struct {
    volute_array arrays[EXAMPLE_ARRAYS];
    float *numbers[EXAMPLE_ARRAYS];
    size_t count;
} example;

/* Each of these three takes the place of simulation_run(), and adds no noise. The simulation's frames are the
 * steps in time or the echoes, and its `image` is the object at the first sample of each. */

/* Draws a head, and adds dictionary, values, basis and parameters. Each step needs its own trajectory. */
volute_status example_fingerprinting(example *e, const simulation *s);

/* Draws a body, and adds water and fat. `echo_ms` lists the time of each echo's first sample. */
volute_status example_water_fat(example *e, const simulation *s, const option_value *echo_ms, double tesla);

/* Takes the simulation's image, and adds shot_phases in radians. */
volute_status example_shots(example *e, const simulation *s);

/* Adds an array of zeros with at least two axes, and points `numbers` at it. */
volute_status example_add(example *e, const char *name, bool is_complex, int rank, const size_t *shape,
                          float **numbers);

void example_free(example *e);

#endif
