#include "recon/calibrate/cheapest_paths.h"

#include <stdlib.h>
#include <string.h>

enum { LONGEST_JUMP = 6 };

void smooth_nodes(float *values, size_t columns, size_t rows, size_t depth, float side, float *spare)
{
    for (int axis = 0; axis < 2; axis++) {
        size_t step = axis ? columns * depth : depth, length = axis ? rows : columns;
        memcpy(spare, values, rows * columns * depth * sizeof *values);
        for (size_t at = 0; at < rows * columns * depth; at += depth) {
            const float *before = spare + at - (at / step % length ? step : 0),
                        *after = spare + at + (at / step % length + 1 < length ? step : 0);
            for (size_t i = 0; i < depth; i++)
                values[at + i] += side * (before[i] + after[i] - 2 * spare[at + i]);
        }
    }
}

/* Adds to `totals` the cost of the cheapest path that ends in each candidate at each node of a line. */
static void add_paths(const float *costs, float *totals, ptrdiff_t step, size_t length,
                      const float prices[LONGEST_JUMP + 1])
{
    float before[CANDIDATES + 2 * LONGEST_JUMP], best[CANDIDATES] = {0};
    for (int i = 0; i < CANDIDATES + 2 * LONGEST_JUMP; i++)
        before[i] = 1e30F;
    for (size_t node = 0; node < length; node++) {
        const float *own = costs + (ptrdiff_t)node * step;
        float least = INFINITY;
        for (int i = 0; i < CANDIDATES; i++)
            least = MIN(least, best[i]);
        for (int i = 0; i < CANDIDATES; i++) {
            best[i] = before[LONGEST_JUMP + i] = own[i] + best[i] - least;
            totals[(ptrdiff_t)node * step + i] += best[i];
        }
        for (int jump = -LONGEST_JUMP; jump <= LONGEST_JUMP; jump++)
            for (int i = 0; i < CANDIDATES; i++)
                best[i] = MIN(best[i], before[LONGEST_JUMP + jump + i] + prices[abs(jump)]);
    }
}

void choose_candidates(const float *costs, float *totals, size_t columns, size_t rows, double jump_price, float *chosen)
{
    float prices[LONGEST_JUMP + 1];
    for (int jump = 0; jump <= LONGEST_JUMP; jump++)
        prices[jump] = (float)(jump_price * pow(jump, 1.5));
    memset(totals, 0, rows * columns * CANDIDATES * sizeof *totals);
    for (size_t line = 0; line < rows + columns; line++) {
        size_t length = line < rows ? columns : rows, step = (line < rows ? 1 : columns) * CANDIDATES;
        size_t first = (line < rows ? line * columns : line - rows) * CANDIDATES,
               last = first + (length - 1) * step;
        add_paths(costs + first, totals + first, (ptrdiff_t)step, length, prices);
        add_paths(costs + last, totals + last, -(ptrdiff_t)step, length, prices);
    }
    for (size_t node = 0; node < rows * columns; node++, totals += CANDIDATES) {
        int best = 1, middle = CANDIDATES / 2;
        for (int i = 2; i + 1 < CANDIDATES; i++)
            best = totals[i] < totals[best] ? i : best;
        double bend = totals[best - 1] + totals[best + 1] - 2 * totals[best];
        chosen[node] = (float)(best - middle +
                               clamp((totals[best - 1] - totals[best + 1]) / (2 * fmax(bend, 1e-9)), -1, 1));
    }
}

