/* The units of a trajectory. Each is a choice of the option "traj-units". */
#ifndef VOLUTE_CORE_UNITS_H
#define VOLUTE_CORE_UNITS_H

#include "core/options.h"

/* A trajectory may pass the edge of k-space by the first factor if its units have to be guessed. If they are
 * stated, it may pass it by the second, as measured ones do. */
#define UNITS_SLACK 1.01
#define STATED_UNITS_SLACK 1.06

/* As --traj-units has it, and in plain words. */
const char *units_name(int units);
const char *units_phrase(int units);

/* Returns the factor to cycles per pixel, along an axis of that many pixels over that field of view. */
double units_factor(int units, double pixels, double fov_mm);

/* Returns the units that the largest component alone suggests, or UNITS_AUTO if it leaves them open. */
int units_by_size(double largest);

/* Returns those that bring it nearest to the edge without passing it, or UNITS_AUTO if all pass it. */
int units_nearest_edge(double largest, double pixels, double fov_mm);

#endif
