/* A spike stands far above all but a few of the samples at about its distance from the centre of k-space.
 * Near the centre the signal itself is large, but it is also sampled finely there, so a spike stands out in
 * the second differences along the arm instead.
 *
 * A grid or tagged tissue has true peaks too. But those are as wide as a cell, and mostly have a twin at -k.
 */
#include "recon/repair/spike_search.h"

#include "recon/fitted.h"

enum { FEW_ARMS = 4 };

/* These are in cells. */
#define LONGEST_STEP 0.75F
#define SHARPEST_BEND 0.3F
#define NEIGHBOUR_DISTANCE 1.5F
#define SKIRT_DISTANCE 2.5F

/* A ring's ceiling passes over this many of its largest values or this share of them, but over no more than a
 * quarter. */
enum { PASSED_OVER = 12, RINGS = 48, CENTRAL_RINGS = 4, LONGEST_SPIKE = 4, MOST_COMPARISONS = 1 << 27 };
#define PASSED_SHARE 0.02

typedef struct {
    const problem *frame;
    const float *power;
    float *weights;
    uint8_t *rings;
    float *measure; /* is negative where it is not defined */
    float *sorted;
    float ceilings[RINGS];
    float peak;
    double passed_share;
    size_t comparisons;
} spike_search;

static float squared_distance(vector3 a, vector3 b)
{
    return squared_length(difference(a, b));
}

/* Rings are two cells wide at the centre, and a fifth of their radius further out. A slab's signal gathers
 * along the kz axis, so a stack's rings are cylinders. In a volume, true streaks take a far smaller share of
 * a ring. */
static void assign_rings(spike_search *s)
{
    const problem *frame = s->frame;
    bool has_cylinders = is_stack(frame);
    s->passed_share = PASSED_SHARE / (double)frame->grid.size[2];
    for (size_t l = 0; l < frame->first.at.count; l++) {
        vector3 k = cells_at(frame, &frame->first.at, l);
        k.z = has_cylinders ? 0 : k.z;
        s->rings[l] = (uint8_t)fminf(5 * logf(1 + sqrtf(squared_length(k)) / 9), RINGS - 1);
    }
}

static void find_ceilings(spike_search *s)
{
    size_t starts[RINGS + 1] = {0}, ends[RINGS];
    float own[RINGS];
    for (size_t l = 0; l < s->frame->first.at.count; l++)
        starts[s->rings[l] + 1] += s->measure[l] >= 0;
    for (int ring = 0; ring < RINGS; ring++)
        starts[ring + 1] += ends[ring] = starts[ring];
    for (size_t l = 0; l < s->frame->first.at.count; l++)
        if (s->measure[l] >= 0)
            s->sorted[ends[s->rings[l]]++] = s->measure[l];
    for (int ring = 0; ring < RINGS; ring++) {
        double count = (double)(ends[ring] - starts[ring]),
               passed = fmin(fmax(PASSED_OVER, s->passed_share * count), count / 4);
        own[ring] =
            count > 0 ? percentile(s->sorted + starts[ring], (size_t)count, 1 - floor(passed) / count) : 0;
    }
    for (int ring = 0; ring < RINGS; ring++)
        s->ceilings[ring] = ABOVE_CEILING * fmaxf(own[ring], own[MIN(ring + 1, RINGS - 1)]);
}

static bool stands_out(const spike_search *s, size_t l)
{
    return s->measure[l] > s->ceilings[s->rings[l]];
}

/* An arm that crosses a true peak in short steps rises to it and falls again. */
static bool has_flanks(const spike_search *s, size_t top)
{
    float least = s->power[top] / ABOVE_FLANKS;
    return top > 0 && top + 1 < s->frame->first.at.count && s->power[top - 1] > least &&
           s->power[top + 1] > least;
}

/* Returns true if a sample outside [first, end) lies near the point or its mirror image, and is about as
 * large. If the point has flanks, the lower and wider skirt of a true peak is enough. */
static bool has_large_neighbour(spike_search *s, size_t top, size_t first, size_t end, bool *is_alone)
{
    vector3 at = cells_at(s->frame, &s->frame->first.at, top), mirror = {-at.x, -at.y, -at.z};
    bool seeks_skirt = has_flanks(s, top) && s->power[top] < ABOVE_CEILING * s->peak;
    float least = s->power[top] / (seeks_skirt ? ABOVE_SKIRT : ABOVE_NEIGHBOURS),
          reach = seeks_skirt ? SKIRT_DISTANCE : NEIGHBOUR_DISTANCE;
    *is_alone = false;
    if ((s->comparisons += s->frame->first.at.count) > MOST_COMPARISONS)
        return false;
    *is_alone = squared_length(at) < 0.5F;
    for (size_t l = 0; l < s->frame->first.at.count; l++) {
        if ((l >= first && l < end) || s->weights[l] == 0 || (s->power[l] < least && !*is_alone))
            continue;
        vector3 other = cells_at(s->frame, &s->frame->first.at, l);
        float squared = fminf(squared_distance(other, at), squared_distance(other, mirror));
        *is_alone = *is_alone && squared > 0.5F;
        if (squared < reach * reach && s->power[l] >= least)
            return true;
    }
    return false;
}

static void leave_out(const spike_search *s, size_t first, size_t end, screening *found)
{
    found->spikes++;
    for (size_t l = first; l < end; l++) {
        found->spike_samples += s->weights[l] > 0;
        found->largest_spike = fmax(found->largest_spike, sqrtf(s->power[l] / s->peak));
        s->weights[l] = 0;
    }
}

/* Finds the next run [*first, *end) of samples that stand out, with gaps of one bridged, and returns its
 * largest. */
static size_t next_run(const spike_search *s, size_t *first, size_t *end)
{
    size_t count = s->frame->first.at.count, top = 0;
    for (*first = *end; *first < count && !stands_out(s, *first);)
        ++*first;
    for (top = *end = *first;
         *end < count && (stands_out(s, *end) || (*end + 1 < count && stands_out(s, *end + 1))); ++*end)
        top = s->measure[*end] > s->measure[top] ? *end : top;
    return top;
}

static void search_by_size(spike_search *s, screening *found)
{
    size_t count = s->frame->first.at.count;
    for (size_t l = 0; l < count; l++)
        s->measure[l] = s->weights[l] > 0 ? s->power[l] : -1;
    find_ceilings(s);
    for (size_t l = 0; l < count; l++)
        s->peak = stands_out(s, l) ? s->peak : fmaxf(s->peak, s->measure[l]);
    for (size_t first = 0, end = 0, top; top = next_run(s, &first, &end), first < count;) {
        /* The one sample at k = 0 of a Cartesian scan may well be far above all others. */
        bool is_alone = false, is_giant = s->power[top] > ABOVE_CEILING * s->peak;
        if (s->power[top] < LEAST_OF_PEAK * s->peak || (end - first > LONGEST_SPIKE && !is_giant))
            continue;
        if ((!has_large_neighbour(s, top, first, end, &is_alone) ||
             s->power[top] > 10 * ABOVE_CEILING * s->peak) &&
            !is_alone)
            leave_out(s, first, end, found);
    }
}

static bool is_fine_and_straight(const spike_search *s, size_t l)
{
    size_t along = l % arm_length(s->frame);
    if (along == 0 || along + 1 == arm_length(s->frame) ||
        s->weights[l - 1] * s->weights[l] * s->weights[l + 1] == 0)
        return false;
    vector3 before = cells_at(s->frame, &s->frame->first.at, l - 1),
            here = cells_at(s->frame, &s->frame->first.at, l),
            after = cells_at(s->frame, &s->frame->first.at, l + 1);
    vector3 middle = {(before.x + after.x) / 2, (before.y + after.y) / 2, (before.z + after.z) / 2};
    return squared_distance(before, after) < 4 * LONGEST_STEP * LONGEST_STEP &&
           squared_distance(middle, here) < SHARPEST_BEND * SHARPEST_BEND;
}

static void search_by_bends(spike_search *s, screening *found)
{
    const problem *frame = s->frame;
    size_t count = frame->first.at.count;
    double mean = total_power(frame->first.samples.values, frame->coils * count) / (double)count;
    float sure = count < FEW_ARMS * arm_length(frame) ? SURE_BEND_OF_FEW : SURE_BEND;
    for (size_t l = 0; l < count; l++) {
        /* Wherever the signal is small, size has already told. */
        double bend = 0;
        bool counts =
            ABOVE_CEILING * s->ceilings[s->rings[l]] > LEAST_OF_PEAK * s->peak && is_fine_and_straight(s, l);
        for (const cfloat *at = frame->first.samples.values + l;
             counts && at < frame->first.samples.values + frame->coils * count; at += count)
            bend += cpower(cadd(cadd(at[-1], at[1]), cscale(*at, -2)));
        s->measure[l] = counts ? (float)(bend / mean) : -1;
    }
    find_ceilings(s);
    for (size_t first = 0, end = 0, top; top = next_run(s, &first, &end), first < count;) {
        bool is_alone = false;
        if (s->measure[top] < fmaxf(4 * LEAST_OF_PEAK * s->peak, sure * s->ceilings[s->rings[top]]) ||
            s->measure[top] < (top % arm_length(frame) < 3 ? RINGING : KINK) * s->power[top] ||
            end - first > LONGEST_SPIKE + 2)
            continue;
        /* A sample bends the line at both of its neighbours too, unless no bend is defined beyond it. */
        size_t from = first - (s->measure[first - 1] < 0), to = end + (s->measure[end] < 0);
        if (s->rings[top] < CENTRAL_RINGS || !has_large_neighbour(s, top, from, to, &is_alone))
            leave_out(s, from, to, found);
    }
}

volute_status find_spikes(const problem *frame, const float *power, float *weights, screening *found)
{
    SCOPED uint8_t *rings = NULL;
    SCOPED float *room = NULL;
    TRY(ALLOCATE(rings, frame->first.at.count));
    TRY(ALLOCATE(room, 2 * frame->first.at.count));
    spike_search s = {.frame = frame,
                      .power = power,
                      .rings = rings,
                      .measure = room,
                      .sorted = room + frame->first.at.count};
    s.weights = weights;
    assign_rings(&s);
    search_by_size(&s, found);
    search_by_bends(&s, found);
    return VOLUTE_OK;
}
