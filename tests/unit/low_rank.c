#include "core/maths/low_rank.h"

#include "support.h"

static const double *values_between(uint64_t *seed, size_t count, double low, double high)
{
    double *values = scratch(count, sizeof *values);
    for (size_t i = 0; i < count; i++)
        values[i] = low + (high - low) * random_uniform(seed);
    return values;
}

static rate_table random_times(uint64_t *seed, size_t count)
{
    const double *times = values_between(seed, count, 0, 0.015);
    return (rate_table){{times, times}, count};
}

static rate_table random_field(uint64_t *seed, size_t count)
{
    return (rate_table){{values_between(seed, count, 5, 60), values_between(seed, count, -120, 200)}, count};
}

Test(cpu, a_low_rank_split_meets_its_accuracy_on_values_that_it_never_saw)
{
    enum { FRESH = 300 };
    uint64_t seed = 1;
    rate_table samples = random_times(&seed, 3000), pixels = random_field(&seed, 20000),
               times = random_times(&seed, FRESH), field = random_field(&seed, FRESH);
    low_rank *split = scratch(1, sizeof *split);
    size_t terms_before = 0;
    for (int digits = 1; digits <= 4; digits++) {
        double accuracy = pow(10, -digits), worst = 0;
        OK(low_rank_find(split, &samples, &pixels, accuracy));
        cr_assert(split->terms > terms_before && split->terms <= 16, "%zu terms", split->terms);
        terms_before = split->terms;
        cfloat *a = scratch(split->terms * FRESH, sizeof *a), *b = scratch(split->terms * FRESH, sizeof *b);
        low_rank_evaluate(split, OF_SAMPLES, &times, 1, a);
        low_rank_evaluate(split, OF_PIXELS, &field, 2, b);
        for (size_t l = 0; l < FRESH; l++) {
            for (size_t i = 0; i < FRESH; i++) {
                double complex error =
                    cexp(-(field.of[0][i] + 2 * M_PI * I * field.of[1][i]) * times.of[0][l]);
                for (size_t j = 0; j < split->terms; j++)
                    error -= widen(a[j * FRESH + l]) * widen(b[j * FRESH + i]);
                worst = MAX(worst, cabs(error));
            }
        }
        AT_MOST(worst, accuracy);
    }
}
