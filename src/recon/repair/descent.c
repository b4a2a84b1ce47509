#include "recon/repair/descent.h"

#include <string.h>

#include "core/maths/linear.h"
#include "core/memory.h"

volute_status descent_begin(descent *d, search *s, float **room)
{
    TRY(search_begin(s));
    *d = (descent){.search = s,
                   .values = 2 * s->copy.problem.coils * s->copy.problem.first.at.count,
                   .fit = s->unchanged};
    TRY(ALLOCATE(*room, (2 + MODEL_NUMBERS) * d->values));
    d->residual = memcpy(*room, s->residual, d->values * sizeof **room);
    d->tried = *room + d->values;
    d->slopes = *room + 2 * d->values;
    return VOLUTE_OK;
}

volute_status descent_try(descent *d, const double *step, bool *is_better)
{
    repair next = d->best;
    centre_fit outcome;
    double squared = 0, price = 0;
    for (size_t j = 0; j < d->count; j++) {
        squared += step[j] * step[j];
        price += d->prices[j] * step[j] * (step[j] + 2 * d->place[j]);
        for (int i = 0; i < MODEL_NUMBERS; i++)
            next.values[i] += step[j] * d->directions[j][i];
    }
    TRY(search_fit(d->search, &next, &outcome));
    search_residual(d->search, (cfloat *)d->tried);
    for (size_t i = 0; i < d->values; i++) {
        double surprise = d->tried[i] - d->residual[i];
        for (size_t j = 0; j < d->count; j++)
            surprise -= step[j] * d->slopes[j * d->values + i];
        for (size_t j = 0; j < d->count; j++)
            d->slopes[j * d->values + i] += (float)(surprise * step[j] / squared);
    }
    *is_better = exp(price) * outcome.misfit / outcome.energy < d->fit.misfit / d->fit.energy;
    if (!*is_better)
        return VOLUTE_OK;
    float *before = d->residual;
    d->residual = d->tried;
    d->tried = before;
    d->best = next;
    d->fit = outcome;
    for (size_t j = 0; j < d->count; j++)
        d->place[j] += step[j];
    return VOLUTE_OK;
}

static double dot(const float *a, const float *b, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += (double)a[i] * b[i];
    return sum;
}

volute_status descent_choose(const descent *d, double longest, double *step)
{
    size_t n = d->count;
    double normal[MODEL_NUMBERS * MODEL_NUMBERS], length = 0;
    for (size_t a = 0; a < n; a++) {
        double price = d->prices[a] * d->fit.misfit;
        step[a] = -dot(d->slopes + a * d->values, d->residual, d->values) - price * d->place[a];
        for (size_t b = 0; b < n; b++)
            normal[a * n + b] =
                dot(d->slopes + a * d->values, d->slopes + b * d->values, d->values) + (a == b ? price : 0);
    }
    TRY(least_squares(normal, n, n, step, 1, 1e-6));
    for (size_t a = 0; a < n; a++)
        length = hypot(length, step[a]);
    for (size_t a = 0; a < n && length > longest; a++)
        step[a] *= longest / length;
    return VOLUTE_OK;
}
