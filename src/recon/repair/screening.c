#include "recon/repair/screening.h"

#include "core/memory.h"
#include "recon/fitted.h"
#include "recon/repair/spike_search.h"

/* Within an arm, fewer zeros in a row than this may be chance, as in integer data. */
enum { SHORTEST_RUN = 4 };

static void find_padding_in_arm(const float *k, size_t axes, const float *power, size_t readout,
                                float *weights, screening *found)
{
    for (size_t first = 0, end; first < readout; first = end + 1) {
        for (end = first; end < readout && power[end] == 0;)
            end++;
        bool is_padding = first == 0 || end == readout || end - first >= SHORTEST_RUN;
        /* A scan gives the position 0 to a sample whose position is NaN. */
        for (size_t i = first; i < end; i++) {
            weights[i] = is_padding || squared_length(point_of_k(k, axes, i)) == 0 ? 0 : 1;
            found->padding += weights[i] == 0;
        }
        found->empty_arms += end - first == readout;
    }
}

/* The powers are relative to their mean, which keeps them within a float's range. Only an exact zero gets the
 * power 0. */
static bool measure_power(const problem *frame, float *power)
{
    double mean = total_power(frame->first.samples.values, frame->coils * frame->first.at.count) /
                  (double)frame->first.at.count;
    for (size_t c = 0; mean > 0 && c < frame->coils; c++) {
        const cfloat *samples = frame->first.samples.values + c * frame->first.at.count;
        for (size_t l = 0; l < frame->first.at.count; l++) {
            double own = cpower(samples[l]);
            power[l] += (float)(own * (1 / mean)) + (own > 0 ? 1e-30F : 0);
        }
    }
    return mean > 0;
}

volute_status screen_samples(const problem *frame, screening *found)
{
    size_t count = frame->first.at.count, axes = axes_for(frame->grid.size);
    SCOPED float *power = NULL;
    SCOPED float *weights = NULL;
    TRY(ALLOCATE(power, count));
    TRY(ALLOCATE(weights, count));
    screening_free(found);
    if (!measure_power(frame, power))
        return VOLUTE_OK;
    for (size_t l = 0; l < count; l++)
        weights[l] = 1;
    for (size_t first = 0; first < count; first += arm_length(frame))
        find_padding_in_arm(frame->first.at.k.reals + axes * first, axes, power + first, arm_length(frame),
                            weights + first, found);
    TRY(shared_copy(&found->without_padding, found->padding ? weights : NULL, count, sizeof *weights));
    TRY(find_spikes(frame, power, weights, found));
    return shared_copy(&found->without_spikes, found->spikes ? weights : NULL, count, sizeof *weights);
}

void screening_free(screening *s)
{
    shared_release(&s->without_padding);
    shared_release(&s->without_spikes);
    *s = (screening){0};
}

/* The two rings are in cells. Weights in proportion to |k| give the inner one a quarter of the outer one's
 * power or less. An object whose phase winds can do that too, but then the phase goes round the centre. */
#define INNER_RING 0.3
#define OUTER_RING 1.1

enum { FEWEST_IN_RING = 4 };

/* A weight of zero at k = 0 looks like padding, but stands alone. */
static bool is_in_a_gap(const problem *frame, size_t l)
{
    const float *weights = frame->first.at.weights.reals;
    return weights && weights[l] == 0 &&
           (l + 1 == frame->first.at.count || weights[l + 1] == 0 ||
            (l % arm_length(frame) && weights[l - 1] == 0));
}

static bool falls_toward_the_centre(const problem *frame, double zoom)
{
    double power[2] = {0, 0}, counts[2] = {0, 0}, sums[VOLUTE_MAX_COILS][2] = {0}, coherent = 0;
    for (size_t l = 0; l < frame->first.at.count; l++) {
        double squared = squared_length(cells_at(frame, &frame->first.at, l)) * zoom * zoom;
        if (squared >= OUTER_RING * OUTER_RING || is_in_a_gap(frame, l))
            continue;
        int ring = squared >= INNER_RING * INNER_RING;
        counts[ring]++;
        for (size_t c = 0; c < frame->coils; c++) {
            cfloat sample = frame->first.samples.values[c * frame->first.at.count + l];
            power[ring] += cpower(sample);
            sums[c][0] += ring ? sample.re : 0;
            sums[c][1] += ring ? sample.im : 0;
        }
    }
    for (size_t c = 0; c < frame->coils; c++)
        coherent += sums[c][0] * sums[c][0] + sums[c][1] * sums[c][1];
    return MIN(counts[0], counts[1]) >= FEWEST_IN_RING && coherent > LEAST_COHERENCE * counts[1] * power[1] &&
           power[0] / counts[0] < LEAST_INNER_SHARE * power[1] / counts[1];
}

/* The phase of an object far from the centre goes round within a cell too. Spirals have samples closer in. */
bool looks_density_weighted(const problem *frame)
{
    return falls_toward_the_centre(frame, 1) || falls_toward_the_centre(frame, 2.5);
}

bool levels_off_at_the_centre(const problem *frame)
{
    double power[2] = {0, 0}, counts[2] = {0, 0};
    for (size_t l = 0; l < frame->first.at.count; l++) {
        double squared = squared_length(cells_at(frame, &frame->first.at, l));
        int ring = squared >= INNER_RING * INNER_RING / 9;
        if (squared >= INNER_RING * INNER_RING || is_in_a_gap(frame, l))
            continue;
        counts[ring]++;
        for (size_t c = 0; c < frame->coils; c++)
            power[ring] += cpower(frame->first.samples.values[c * frame->first.at.count + l]);
    }
    return MIN(counts[0], counts[1]) >= FEWEST_IN_RING &&
           power[0] / counts[0] > LEAST_INNER_SHARE * power[1] / counts[1];
}
