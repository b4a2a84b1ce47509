#include "recon/model/moment_profile.h"

#include "core/maths/linear.h"

/* The moments are fitted by a polynomial in time, which leaves out their ripple as the gradient turns. */
enum { COEFFICIENTS = 7 };

typedef struct {
    double shapes[CONCOMITANT_PROBES][CONCOMITANT_TERMS]; /* less those at the centre */
} probe_set;

static probe_set probes_in(const problem *p)
{
    probe_set set;
    concomitant_probes(&p->field.concomitant.pose, p->field.concomitant.extent.size, 1, set.shapes);
    for (int probe = CONCOMITANT_PROBES; probe-- > 0;)
        for (int term = 0; term < CONCOMITANT_TERMS; term++)
            set.shapes[probe][term] -= set.shapes[0][term];
    return set;
}

/* Writes Chebyshev's polynomials of the time at one of the profile's points. */
static void polynomials_at(const time_profile *t, int point, double values[COEFFICIENTS])
{
    values[0] = 1;
    values[1] = (2 * t->times[point] - t->times[0] - t->times[PROFILE_POINTS - 1]) / t->duration;
    for (int n = 2; n < COEFFICIENTS; n++)
        values[n] = 2 * values[1] * values[n - 1] - values[n - 2];
}

volute_status moment_profile_fit(time_profile *t, const problem *p)
{
    const readout_set *r = &p->first.at;
    double normal[COEFFICIENTS * COEFFICIENTS] = {0}, sums[CONCOMITANT_TERMS * COEFFICIENTS] = {0};
    double values[COEFFICIENTS];
    if (!r->moments.reals || !(t->duration > 0))
        return VOLUTE_OK;
    for (size_t l = 0, step = time_profile_step(p, r); l < r->count; l += step) {
        if (weight_at(r, l) == 0)
            continue;
        polynomials_at(t, time_profile_point(t, p, r, l), values);
        for (int i = 0; i < COEFFICIENTS * COEFFICIENTS; i++)
            normal[i] += values[i / COEFFICIENTS] * values[i % COEFFICIENTS];
        for (size_t i = 0; i < COUNT_OF(sums); i++)
            sums[i] += r->moments.reals[CONCOMITANT_TERMS * l + i / COEFFICIENTS] * values[i % COEFFICIENTS];
    }
    TRY(least_squares(normal, COEFFICIENTS, COEFFICIENTS, sums, CONCOMITANT_TERMS, 1e-6));
    for (int point = 0; point < PROFILE_POINTS; point++) {
        polynomials_at(t, point, values);
        for (int term = 0; term < CONCOMITANT_TERMS; term++) {
            double moment = 0;
            for (int n = 0; n < COEFFICIENTS; n++)
                moment += sums[term * COEFFICIENTS + n] * values[n];
            t->moments[point][term] = (float)moment;
        }
    }
    return VOLUTE_OK;
}

double moment_profile_scatter(const time_profile *t, const problem *p, const readout_set *r)
{
    probe_set probes = probes_in(p);
    double squares[CONCOMITANT_PROBES] = {0}, count = 0, largest = 0;
    for (size_t l = 0, step = time_profile_step(p, r); r->moments.reals && l < r->count; l += step) {
        if (weight_at(r, l) == 0)
            continue;
        const float *mean = t->moments[time_profile_point(t, p, r, l)];
        float rest[CONCOMITANT_TERMS];
        for (size_t term = 0; term < CONCOMITANT_TERMS; term++)
            rest[term] = r->moments.reals[CONCOMITANT_TERMS * l + term] - mean[term];
        for (int probe = 0; probe < CONCOMITANT_PROBES; probe++) {
            double turns = concomitant_turns(rest, probes.shapes[probe]);
            squares[probe] += turns * turns;
        }
        count++;
    }
    for (int probe = 0; probe < CONCOMITANT_PROBES; probe++)
        largest = MAX(largest, squares[probe]);
    return sqrt(largest / fmax(count, 1));
}

double moment_profile_turns(const time_profile *t, const problem *p, int from, int to)
{
    probe_set probes = probes_in(p);
    double largest = 0;
    for (int probe = 0; probe < CONCOMITANT_PROBES; probe++)
        largest = fmax(largest, fabs(concomitant_turns(t->moments[to], probes.shapes[probe]) -
                                     concomitant_turns(t->moments[from], probes.shapes[probe])));
    return largest;
}
