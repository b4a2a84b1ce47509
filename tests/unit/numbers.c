#include "core/numbers.h"

#include "support.h"

Test(cpu, phasors_match_the_complex_exponential)
{
    enum { COUNT = 4099 };
    uint64_t seed = 1;
    double turns[COUNT] = {0, 0.25, -0.25, 0.5, -0.5, 1, 1e9 + 0.5, -1e9 - 0.25};
    cfloat got[COUNT];
    for (size_t i = 8; i < COUNT; i++)
        turns[i] = (2 * random_uniform(&seed) - 1) * pow(10, (double)(i % 10));
    phasors(turns, COUNT, got);
    for (size_t i = 0; i < COUNT; i++)
        AT_MOST(cabs(widen(got[i]) - cexp(2 * M_PI * I * remainder(turns[i], 1))), 1e-6);
}

static int by_value(const void *a, const void *b)
{
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

Test(cpu, a_percentile_is_the_sorted_value_at_any_count)
{
    const size_t counts[] = {1, 2, 7, 2258, 2259, 20001};
    const double fractions[] = {0, 0.3, 0.5, 0.995, 1};
    uint64_t seed = 1;
    for (size_t i = 0; i < COUNT_OF(counts) * COUNT_OF(fractions); i++) {
        size_t count = counts[i / COUNT_OF(fractions)];
        double fraction = fractions[i % COUNT_OF(fractions)];
        float *values = &random_values(&seed, count)->re;
        for (size_t l = 0; l < count; l += 3)
            values[l] = 0;
        float found = percentile(values, count, fraction);
        qsort(values, count, sizeof *values, by_value);
        cr_assert_eq(found, values[lround(fraction * (double)(count - 1))], "%zu values", count);
    }
}

Test(cpu, the_first_value_that_is_not_finite_is_found_anywhere)
{
    float values[700] = {0};
    cr_assert_eq(first_not_finite(values, COUNT_OF(values)), COUNT_OF(values));
    for (size_t i = COUNT_OF(values); i-- > 0;) {
        values[i] = i % 2 ? NAN : -INFINITY;
        cr_assert_eq(first_not_finite(values, COUNT_OF(values)), i);
    }
}
