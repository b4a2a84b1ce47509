#include "recon/repair/screening.h"

#include "core/memory.h"

/* Within an arm, fewer zeros in a row than this may be chance, as in integer data. */
enum { SHORTEST_RUN = 4 };

static void find_padding_in_arm(const float *k, size_t axes, const float *power, size_t readout, float *trust,
                                screening *found)
{
    for (size_t first = 0, end; first < readout; first = end + 1) {
        for (end = first; end < readout && power[end] == 0;)
            end++;
        bool is_padding = first == 0 || end == readout || end - first >= SHORTEST_RUN;
        /* A scan gives the position 0 to a sample whose position is NaN. */
        for (size_t i = first; i < end; i++) {
            trust[i] = is_padding || squared_length(point_of_k(k, axes, i)) == 0 ? 0 : 1;
            found->padding += trust[i] == 0;
        }
        found->empty_arms += end - first == readout;
    }
}

/* The powers are relative to their mean, which keeps them within a float's range. Only an exact zero gets the
 * power 0. */
static bool measure_power(const raw_frame *frame, float *power)
{
    double mean = total_power(frame->samples, frame->coils * frame->count) / (double)frame->count;
    for (size_t c = 0; mean > 0 && c < frame->coils; c++) {
        const cfloat *samples = frame->samples + c * frame->count;
        for (size_t l = 0; l < frame->count; l++) {
            double own = cpower(samples[l]);
            power[l] += (float)(own * (1 / mean)) + (own > 0 ? 1e-30F : 0);
        }
    }
    return mean > 0;
}

volute_status screen_samples(const raw_frame *frame, float *trust, screening *found)
{
    SCOPED float *power = NULL;
    TRY(ALLOCATE(power, frame->count));
    *found = (screening){0};
    for (size_t l = 0; l < frame->count; l++)
        trust[l] = 1;
    if (!measure_power(frame, power))
        return VOLUTE_OK;
    for (size_t first = 0; first < frame->count; first += frame->readout)
        find_padding_in_arm(frame->k + axes_for(frame->size) * first, axes_for(frame->size), power + first,
                            frame->readout, trust + first, found);
    return find_spikes(frame, power, trust, found);
}

/* The two rings are in cells. Weights in proportion to |k| give the inner one a quarter of the outer one's
 * power or less. An object whose phase winds can do that too, but then the phase goes round the centre. */
#define INNER_RING 0.3
#define OUTER_RING 1.1
#define LEAST_INNER_SHARE 0.5
#define LEAST_COHERENCE 0.4
enum { FEWEST_IN_RING = 4 };

/* A weight of zero at k = 0 looks like padding, but stands alone. */
static bool is_in_a_gap(const raw_frame *frame, const float *trust, size_t l)
{
    return trust && trust[l] == 0 &&
           (l + 1 == frame->count || trust[l + 1] == 0 || (l % frame->readout && trust[l - 1] == 0));
}

static bool falls_toward_the_centre(const raw_frame *frame, const float *trust, double zoom)
{
    double power[2] = {0, 0}, counts[2] = {0, 0}, sums[VOLUTE_MAX_COILS][2] = {0}, coherent = 0;
    for (size_t l = 0; l < frame->count; l++) {
        double squared = squared_length(cells_at(frame, l)) * zoom * zoom;
        if (squared >= OUTER_RING * OUTER_RING || is_in_a_gap(frame, trust, l))
            continue;
        int ring = squared >= INNER_RING * INNER_RING;
        counts[ring]++;
        for (size_t c = 0; c < frame->coils; c++) {
            cfloat sample = frame->samples[c * frame->count + l];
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
bool looks_density_weighted(const raw_frame *frame, const float *trust)
{
    return falls_toward_the_centre(frame, trust, 1) || falls_toward_the_centre(frame, trust, 2.5);
}
