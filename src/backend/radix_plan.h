/* The plan of an FFT of any length that works in place. Forward it decimates in frequency, and so leaves the
 * bins out of order. */
#ifndef VOLUTE_BACKEND_RADIX_PLAN_H
#define VOLUTE_BACKEND_RADIX_PLAN_H

#include "core/error.h"
#include "core/numbers.h"

enum { MAX_RADICES = 16 };

typedef struct {
    int length, stages;
    int radices[MAX_RADICES]; /* odd primes, then 4 as often as it goes, then 2 */
    cfloat *roots;            /* exp(-2 pi i j / length) */
    int *places;              /* where each bin comes to lie */
} radix_plan;

volute_status radix_plan_create(radix_plan *plan, int length);
void radix_plan_free(radix_plan *plan);

#endif
