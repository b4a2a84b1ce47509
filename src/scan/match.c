/* The search for pairings of axes. Either array may be flat, so one axis may stand for several of the other.
 */
#include <stdlib.h>

#include "scan/layout.h"

typedef struct {
    layout *found;
    int count;
    int steps; /* many axes of equal length have too many orders to try */
} search;

typedef struct {
    layout so_far;
    unsigned data_used, traj_used;
} state;

static void next_axis(search *s, const state *at);

static bool shares_a_trajectory(volute_axis role)
{
    return role == VOLUTE_AXIS_COIL || role == VOLUTE_AXIS_AVERAGE;
}

static bool may_pair(volute_axis data, volute_axis traj)
{
    if (shares_a_trajectory(data) || shares_a_trajectory(traj))
        return false;
    return !data || !traj || (data == VOLUTE_AXIS_FRAME) == (traj == VOLUTE_AXIS_FRAME);
}

/* Either array may say what kind of frames an axis holds. */
static volute_axis shared_kind(const volute_array *data, int d, const volute_array *traj, int t)
{
    return kind_of(data->axes[d]) ? data->axes[d] : kind_of(traj->axes[t]);
}

static void emit(search *s, const state *at)
{
    layout l = at->so_far;
    const volute_array *data = &l.data.values;
    for (int d = 0; d < data->rank; d++) {
        volute_axis role = role_of(data, d);
        if (at->data_used >> d & 1)
            continue;
        if (role == VOLUTE_AXIS_SAMPLE || (role == VOLUTE_AXIS_ARM && !l.traj.is_turned))
            return;
        l.axes[l.rank++] =
            (layout_axis){data->shape[d], data->strides[d], 0, role, d, kind_of(data->axes[d])};
    }
    /* Real samples are the last resort, after any reading of an axis as real and imaginary part. */
    l.splits += data->imag ? 0 : 100;
    if (s->count && l.splits < s->found[0].splits)
        s->count = 0;
    if (s->count < MAX_LAYOUTS && (!s->count || l.splits == s->found[0].splits))
        s->found[s->count++] = l;
}

/* Covers what is left of trajectory axis t, whose faster part spans `covered`, with axes of the samples. */
static void cover_traj_axis(search *s, const state *at, int t, size_t covered)
{
    const volute_array *data = &at->so_far.data.values, *traj = &at->so_far.traj.values;
    size_t left = traj->shape[t] / covered;
    if (left == 1) {
        next_axis(s, at);
        return;
    }
    for (int d = 0; d < data->rank && s->steps < 20000; d++) {
        size_t length = data->shape[d];
        volute_axis role = role_of(data, d), named = role_of(traj, t);
        bool whole = length == traj->shape[t];
        if (at->data_used >> d & 1 || left % length || !may_pair(role, named) ||
            (whole && role && named && role != named))
            continue;
        s->steps++;
        state next = *at;
        layout *l = &next.so_far;
        if (covered > 1) {
            l->splits++;
            l->disorder += labs(data->strides[d]) < labs(l->axes[l->rank - 1].data_stride);
        } else {
            l->disorder += __builtin_popcount(at->data_used >> d);
        }
        l->axes[l->rank++] = (layout_axis){length,
                                           data->strides[d],
                                           traj->strides[t] * (ptrdiff_t)covered,
                                           role ? role : named,
                                           d,
                                           shared_kind(data, d, traj, t)};
        next.data_used |= 1U << d;
        next.traj_used |= 1U << t;
        cover_traj_axis(s, &next, t, covered * length);
    }
}

static void next_axis(search *s, const state *at)
{
    int t = __builtin_ctz(~at->traj_used);
    if (t == at->so_far.traj.values.rank)
        emit(s, at);
    else
        cover_traj_axis(s, at, t, 1);
}

/* The converse: covers the samples' axis d with two or more axes of the trajectory. */
static void cover_data_axis(search *s, const state *at, int d, size_t covered)
{
    const volute_array *data = &at->so_far.data.values, *traj = &at->so_far.traj.values;
    size_t left = data->shape[d] / covered;
    if (left == 1) {
        next_axis(s, at);
        return;
    }
    for (int t = 0; t < traj->rank && s->steps < 20000; t++) {
        size_t length = traj->shape[t];
        if (at->traj_used >> t & 1 || left % length || length == data->shape[d] ||
            !may_pair(role_of(data, d), role_of(traj, t)))
            continue;
        s->steps++;
        state next = *at;
        layout *l = &next.so_far;
        if (covered > 1) {
            l->splits++;
            l->disorder += labs(traj->strides[t]) < labs(l->axes[l->rank - 1].traj_stride);
        }
        volute_axis role = role_of(data, d) >= VOLUTE_AXIS_FRAME ? role_of(data, d) : role_of(traj, t);
        l->axes[l->rank++] =
            (layout_axis){length, data->strides[d] * (ptrdiff_t)covered, traj->strides[t], role,
                          d,      shared_kind(data, d, traj, t)};
        next.data_used |= 1U << d;
        next.traj_used |= 1U << t;
        cover_data_axis(s, &next, d, covered * length);
    }
}

int layout_match(const readings *data, const readings *traj, layout found[MAX_LAYOUTS])
{
    search s = {found, 0, 0};
    for (int i = 0; i < data->count; i++) {
        for (int j = 0; j < traj->count; j++) {
            state start = {.so_far = {.data = data->at[i], .traj = traj->at[j]}};
            next_axis(&s, &start);
            for (int d = 0; d < data->at[i].values.rank; d++)
                cover_data_axis(&s, &start, d, 1);
        }
    }
    return s.count;
}
