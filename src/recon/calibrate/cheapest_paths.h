/* Chooses one of several candidate frequencies at each node of a plane, so that the choice is cheap and also
 * smooth. */
#ifndef VOLUTE_RECON_CALIBRATE_CHEAPEST_PATHS_H
#define VOLUTE_RECON_CALIBRATE_CHEAPEST_PATHS_H

#include "core/numbers.h"

enum { CANDIDATES = 45 };

/* Smooths values[rows][columns][depth] along rows and columns, with a share `side` for each neighbour.
 * `spare` has as much room. */
void smooth_nodes(float *values, size_t columns, size_t rows, size_t depth, float side, float *spare);

/* From costs[row][column][candidate], writes each node's best candidate, as a real number counted from the
 * middle one. Paths come to each node from four sides, and pay that price for a change of one candidate.
 * `totals` has as much room as the costs. */
void choose_candidates(const float *costs, float *totals, size_t columns, size_t rows, double jump_price,
                       float *chosen);

#endif
