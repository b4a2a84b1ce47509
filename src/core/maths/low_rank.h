/* Splits the factor of a field into a few terms, each a function of the sample times a function of the pixel.
 *
 * The factor is exp(-(c_0 m_0 + 2 pi i (c_1 m_1 + c_2 m_2 + ...))), where each c belongs to a sample and each
 * m to a pixel. A cross approximation of its matrix picks a few samples and pixels that span all others, and
 * the singular value decomposition of that gives the fewest terms. */
#ifndef VOLUTE_CORE_MATHS_LOW_RANK_H
#define VOLUTE_CORE_MATHS_LOW_RANK_H

#include "core/maths/linear.h"
#include "core/shared.h"

enum { MAX_RATES = 8, MAX_PIVOTS = VOLUTE_MAX_SEGMENTS + 8 };

/* These are the c of some samples, or the m of some pixels. An array that is NULL is all zeros. */
typedef struct {
    const double *of[MAX_RATES];
    size_t count;
} rate_table;

enum { OF_SAMPLES, OF_PIXELS };

/* A term on one side is a mixture of the factors that it has with the pivots of the other side. */
typedef struct {
    size_t terms, pivots;
    double partners[2][MAX_PIVOTS][MAX_RATES];
    cfloat mixtures[2][VOLUTE_MAX_SEGMENTS][MAX_PIVOTS];
    double error; /* the largest that was found, relative to a pixel's signal at the earliest sample */
} low_rank;

/* Finds the fewest terms whose error is within `accuracy`. */
volute_status low_rank_find(low_rank *split, const rate_table *samples, const rate_table *pixels,
                            double accuracy);

/* Writes out[term][count] for any samples or pixels within the range of those that the split was found on. */
void low_rank_evaluate(const low_rank *split, int side, const rate_table *at, int threads, cfloat *out);

#endif
