/* A complex gain for each arm, as before the steady state, in an echo train, or when the phase drifts from
 * shot to shot. An image can take up the difference between two arms wherever they are apart, but not where
 * they cross. So the gains are read off the most crowded samples, in turns with linear fits of the image. */
#include "core/linear.h"
#include "core/memory.h"
#include "core/text.h"
#include "recon/repair/proposal.h"

/* A search begins if gains would remove this share of the misfit outright, and proposes those that leave at
 * most the second share of the unexplained energy. */
#define LEAST_SIGN 0.5
#define MOST_REMAINDER 0.3

/* An arm with a smaller gain has next to no weight, and must not fill the rough image with its noise. */
#define LEAST_GAIN 0.1

/* A gain stays near 1 unless its arm has this many times the power of the noise to tell otherwise. */
#define NOISE_MARGIN 25.0
enum { ROUNDS = 3 };

/* Multiplies each gain by what the latest fit says that its arm still has. */
static void refine(const search *s, cfloat *gains)
{
    const coarse_scan *scan = &s->scan;
    for (size_t l = 0; l < scan->count;) {
        size_t arm = scan->places[l] / scan->readout;
        zdouble along = 0;
        double norm = 0, heaviest = 0;
        for (; l < scan->count && scan->places[l] / scan->readout == arm; l++) {
            double weight = 1 / fmax(scan->areas[l], CROWDED_AREA / 10);
            heaviest = fmax(heaviest, weight);
            for (size_t at = l; at < scan->coils * scan->count; at += scan->count) {
                along += weight * widen(cmul(cconj(scan->fitted[at]), scan->samples[at]));
                norm += weight * cpower(scan->fitted[at]);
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
        gain = fmax(gain, fabs(cmagnitude(p->arm_gains[arm]) - 1));
        degrees = fmax(degrees, fabs(carg(widen(p->arm_gains[arm]))) * 180 / M_PI);
    }
    p->done.finding = (volute_finding){.count = arms, .values = {gain, degrees}};
    APPEND(p->suspected, "arms that differ by up to %.0f%% in gain and %.0f degrees in phase", 100 * gain,
           degrees);
    APPEND(p->done.text, "evened out %s", p->suspected);
}

volute_status propose_arm_gains(search *s, proposal *p)
{
    const examination *x = s->x;
    /* The arms of a movie differ because the object does, which is what the movie is to show. */
    if (x->may_move || unexplained(x, &x->fit) < SOUND || x->fit.like_gains < LEAST_SIGN)
        return VOLUTE_OK;
    TRY(search_begin(s));
    size_t arms = sampling_of(x->m)->count / x->m->readout;
    TRY(ALLOCATE(p->arm_gains, arms));
    for (size_t arm = 0; arm < arms; arm++)
        p->arm_gains[arm] = (cfloat){1, 0};
    repairs change = {.arm_gains = p->arm_gains};
    coarse_fit outcome;
    for (int round = 0; round < ROUNDS; round++) {
        TRY(search_fit_linear(s, &change, &outcome));
        refine(s, p->arm_gains);
        normalise(p->arm_gains, arms);
    }
    TRY(search_fit(s, &change, &outcome));
    if (search_remainder(s, &outcome, &s->unchanged) > MOST_REMAINDER)
        return VOLUTE_OK;
    p->repairs.arm_gains = p->arm_gains;
    p->repairs.gains_version = stamp_new();
    describe(p, arms);
    proposal_make(p, s, &outcome);
    return VOLUTE_OK;
}
