#include "io/formats/mrd/arms.h"

#include "core/memory.h"

static volute_status check_alike(const char *source, const mrd_readouts *frame)
{
    const mrd_acquisition *first = &frame->at[0].head;
    for (size_t i = 0; i < frame->count; i++) {
        const mrd_acquisition *head = &frame->at[i].head;
        if (head->active_channels != first->active_channels)
            return fail(VOLUTE_ERROR_INPUT, "%s: one readout has %u channels and another has %u", source,
                        first->active_channels, head->active_channels);
        if (head->trajectory_dimensions != first->trajectory_dimensions)
            return fail(VOLUTE_ERROR_INPUT,
                        "%s: one readout's trajectory has %u components and another's has %u", source,
                        first->trajectory_dimensions, head->trajectory_dimensions);
    }
    return VOLUTE_OK;
}

static uint64_t line_of(const mrd_readout *r)
{
    const mrd_counters *i = &r->head.idx;
    return (uint64_t)i->repetition << 48 | (uint64_t)i->average << 32 |
           (uint64_t)i->kspace_encode_step_2 << 16 | i->kspace_encode_step_1;
}

static int by_arrival(const void *first, const void *second)
{
    const mrd_readout *a = *(const mrd_readout *const *)first, *b = *(const mrd_readout *const *)second;
    return (a > b) - (a < b);
}

static int by_line(const void *first, const void *second)
{
    uint64_t a = line_of(*(const mrd_readout *const *)first),
             b = line_of(*(const mrd_readout *const *)second);
    return a != b ? (a > b) - (a < b) : by_arrival(first, second);
}

static double distance(const mrd_readout *a, size_t i, const mrd_readout *b, size_t j)
{
    const float *p = a->traj + (a->head.discard_pre + i) * a->head.trajectory_dimensions,
                *q = b->traj + (b->head.discard_pre + j) * b->head.trajectory_dimensions;
    return hypotf(p[0] - q[0], p[1] - q[1]);
}

static bool runs_on(const mrd_readout *before, const mrd_readout *next)
{
    size_t last = kept_samples(&before->head) - 1;
    if (next->head.idx.segment != before->head.idx.segment + 1 || !last || kept_samples(&next->head) < 2)
        return false;
    return before->head.trajectory_dimensions < 2 ||
           distance(before, last, next, 0) <=
               3 * fmax(distance(before, last - 1, before, last), distance(next, 0, next, 1));
}

/* Returns how many readouts each arm has in this order, or 1 if they are not all cut alike. */
static size_t count_segments(const mrd_readout *const *order, size_t count, bool needs_one_line)
{
    size_t segments = 1;
    while (segments < count && runs_on(order[segments - 1], order[segments]))
        segments++;
    for (size_t i = 1; i < count; i++)
        if (i % segments && !(runs_on(order[i - 1], order[i]) &&
                              (!needs_one_line || line_of(order[i - 1]) == line_of(order[i]))))
            return 1;
    return count % segments ? 1 : segments;
}

static size_t join_segments(const mrd_readout **order, size_t count, bool uses_counters)
{
    bool has_points = order[0]->head.trajectory_dimensions >= 2, has_segments = false;
    for (size_t i = 0; i < count; i++)
        has_segments = has_segments || order[i]->head.idx.segment;
    if (!has_segments || (!has_points && !uses_counters))
        return 1;
    size_t segments = count_segments(order, count, !has_points);
    if (segments > 1 || !has_points)
        return segments;
    qsort(order, count, sizeof(mrd_readout *), by_line);
    segments = count_segments(order, count, true);
    if (segments == 1)
        qsort(order, count, sizeof(mrd_readout *), by_arrival);
    return segments;
}

volute_status arms_find(arm_list *list, const char *source, const mrd_readouts *frame, bool uses_counters)
{
    TRY(check_alike(source, frame));
    list->order = allocate(frame->count, sizeof(mrd_readout *));
    if (!list->order)
        return VOLUTE_ERROR_MEMORY;
    for (size_t i = 0; i < frame->count; i++)
        list->order[i] = &frame->at[i];
    list->segments = join_segments(list->order, frame->count, uses_counters);
    for (size_t i = 0; i < frame->count; i++) {
        list->total += kept_samples(&list->order[i]->head);
        list->is_ragged |=
            kept_samples(&list->order[i]->head) != kept_samples(&list->order[i % list->segments]->head);
    }
    list->arms = list->is_ragged || frame->count <= list->segments ? 1 : frame->count / list->segments;
    list->readout = list->arms > 1 ? list->total / list->arms : list->total;
    return VOLUTE_OK;
}

void arms_free(arm_list *list)
{
    free(list->order);
}
