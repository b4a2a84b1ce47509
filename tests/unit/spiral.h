/* A small simulated scan as a problem, for the tests that need no plan. */
#ifndef TESTS_SPIRAL_H
#define TESTS_SPIRAL_H

#include "support.h"

typedef struct {
    problem problem; /* has the true maps if there are several coils, and no penalties */
    cfloat *image;   /* is 1 in its bright parts */
    size_t pixels;
} spiral_scan;

/* The arms lie `sparseness` cells apart, and `noise` is the standard deviation of a sample. The samples come
 * from the library's own H, which terms.c checks. */
spiral_scan spiral_scan_of(solver *s, size_t side, size_t coils, double sparseness, double noise);

/* Returns the image that the driver finds from zero. `region` may be NULL. */
cfloat *driven(driver *d, const problem *p, solve_job *job, const box *region);

#endif
