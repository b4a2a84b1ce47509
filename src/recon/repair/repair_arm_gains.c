/* A complex gain for each arm, as before the steady state, in an echo train, or when the phase drifts from
 * shot to shot. An image can take up the difference between two arms wherever they are apart, but not where
 * they cross. So the gains are read off the densest samples, in turns with linear fits of the image. The
 * repair's table has them. */
#include "core/maths/linear.h"
#include "core/memory.h"
#include "core/text.h"
#include "recon/repair/search.h"

/* An arm with a smaller gain has next to no weight, and must not fill the rough image with its noise. */
#define LEAST_GAIN 0.1

/* A gain stays near 1 unless its arm has this many times the power of the noise to tell otherwise. */
#define NOISE_MARGIN 25.0
enum { ROUNDS = 3 };

/* Multiplies each gain by what the latest fit says that its arm still has. */
static void refine(const search *s, cfloat *gains)
{
    const problem *p = &s->changed.problem;
    const readout_set *r = &p->first.at;
    const cfloat *fitted = s->changed.fitted.values;
    for (size_t l = 0; l < r->count;) {
        size_t arm = place_at(r, l) / p->readout;
        zdouble along = 0;
        double norm = 0, heaviest = 0;
        for (; l < r->count && place_at(r, l) / p->readout == arm; l++) {
            double weight = 1.0 / fmaxf(s->changed.areas.reals[l], DENSE_AREA / 10);
            heaviest = fmax(heaviest, weight);
            for (size_t at = l; at < p->coils * r->count; at += r->count) {
                along += weight * widen(cmul(cconj(fitted[at]), p->first.samples.values[at]));
                norm += weight * cpower(fitted[at]);
            }
        }
        double prior = NOISE_MARGIN * heaviest * s->x->noise_power + 1e-30;
        gains[arm] = cmul(gains[arm], narrow((along + prior) / (norm + prior)));
    }
}

/* Keeps the image's brightness and phase: the gains' mean size becomes 1, and their sum real. */
static void normalise(cfloat *gains, size_t arms)
{
    zdouble sum = 0;
    double size = 0;
    for (size_t arm = 0; arm < arms; arm++) {
        sum += widen(gains[arm]);
        size += cmagnitude(gains[arm]) / (double)arms;
    }
    cfloat common = narrow(size * cexp(I * carg(sum)));
    for (size_t arm = 0; arm < arms; arm++) {
        cfloat gain = cdivide(gains[arm], common);
        gains[arm] = cmagnitude(gain) >= LEAST_GAIN ? gain : narrow(LEAST_GAIN * cexp(I * carg(widen(gain))));
    }
}

static void describe(proposal *p, size_t arms)
{
    double gain = 0, degrees = 0;
    for (size_t arm = 0; arm < arms; arm++) {
        gain = fmax(gain, fabs(cmagnitude(p->repair.table.values[arm]) - 1));
        degrees = fmax(degrees, fabs(carg(widen(p->repair.table.values[arm]))) * 180 / M_PI);
    }
    p->finding = (volute_finding){.count = arms, .values = {gain, degrees}};
    APPEND(p->suspected, "arms that differ by up to %.0f%% in gain and %.0f degrees in phase", 100 * gain,
           degrees);
    APPEND(p->done, "evened out %s", p->suspected);
}

static volute_status propose(search *s, proposal *p)
{
    const examination *x = s->x;
    /* The arms of a movie differ because the object does, which is what the movie is to show. */
    if (x->rules.may_move || unexplained(x, &x->fit) < SOUND || x->fit.like_gains < LIKE_GAINS)
        return VOLUTE_OK;
    TRY(search_begin(s));
    size_t arms = x->problem->first.at.count / x->problem->readout;
    TRY(shared_create(&p->repair.table, arms, sizeof(cfloat)));
    cfloat *gains = p->repair.table.values;
    for (size_t arm = 0; arm < arms; arm++)
        gains[arm] = (cfloat){1, 0};
    centre_fit outcome;
    for (int round = 0; round < ROUNDS; round++) {
        TRY(search_fit_linear(s, &p->repair, &outcome));
        refine(s, gains);
        normalise(gains, arms);
    }
    TRY(search_fit(s, &p->repair, &outcome));
    if (search_remainder(s, &outcome, &s->unchanged) > LEFT_BY_GAINS)
        return VOLUTE_OK;
    describe(p, arms);
    proposal_make(p, s, &outcome);
    return VOLUTE_OK;
}

/* An arm that is divided by its gain has its noise divided too, and its weight makes up for that. */
static volute_status apply(const repair *r, draft *d)
{
    float *weights = NULL;
    cfloat *factors = NULL;
    TRY(draft_weights(d, &weights));
    TRY(draft_factors(d, &factors));
    for (size_t l = 0; l < d->problem.first.at.count; l++) {
        cfloat gain = r->table.values[l / d->problem.readout];
        weights[l] *= (float)cpower(gain);
        factors[l] = cdivide(factors[l], gain);
    }
    return VOLUTE_OK;
}

const repair_kind arm_gains_repair = {
    .name = "arm-gains", .apply = apply, .propose = propose, .is_for_one_frame = true};
