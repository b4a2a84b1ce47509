/* The rates of the samples and of the pixels, whose products make the exponent of a field (low_rank.h). Pair
 * 0 is the time and the decay, pair 1 the time and the off-resonance, and the others are the moments and the
 * shapes of the concomitant fields. */
#ifndef VOLUTE_RECON_MODEL_RATES_H
#define VOLUTE_RECON_MODEL_RATES_H

#include "core/maths/low_rank.h"
#include "recon/model/problem.h"

/* Writes the samples' rates for `count` sets of readouts: a row of times, and under concomitant fields a row
 * for each moment. Where only the times count and all arms share them, a set gives those of one arm. */
volute_status rates_of_samples(shared_array *rows, const field_map *field, const readout_set *sets,
                               size_t count);

/* Returns a table that points into such rows. */
rate_table rates_in_rows(shared_array rows, const field_map *field);

/* Writes the table of a grid's pixels. It points into *values, which the caller frees. */
volute_status rates_of_pixels(rate_table *table, double **values, const field_map *field,
                              const image_grid *grid);

#endif
