/* The operations on four lanes that SSE and NEON each supply. */
#define LEVEL portable
#define LANES 4
#include "backend/cpu/simd/vector.h"

#include "support.h"

Test(cpu, the_fast_reciprocal_root_has_nearly_full_precision)
{
    double worst = 0;
    for (int step = -12000; step < 12000; step++) {
        vec a = exp2f((float)step / 97) * (vec){1, 1.3F, 2, 3.7F}, root = over_root(3, a);
        for (int i = 0; i < LANES; i++) {
            double error = fabs(root[i] * sqrt((double)a[i]) / 3 - 1);
            worst = error <= worst || isnan(worst) ? worst : error;
        }
    }
    AT_MOST(worst, 5e-7);
}

Test(cpu, vector_bounds_replace_nan_and_keep_subnormal_numbers)
{
    static volatile float values[] = {-1, 2, NAN, 1e-40F};
    vec a = {values[0], values[1], values[2], values[3]}, high = vmax(a, splat(0)), low = vmin(a, splat(1));
    const float highs[] = {0, 2, 0, 1e-40F}, lows[] = {-1, 1, 1, 1e-40F};
    for (int i = 0; i < LANES; i++)
        cr_assert(high[i] == highs[i] && low[i] == lows[i], "lane %d", i);
    cr_assert(high[3] > 0);
}
