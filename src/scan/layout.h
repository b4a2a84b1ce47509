/* Which axis of the samples goes with which axis of the trajectory, and what each one is. */
#ifndef SCAN_LAYOUT_H
#define SCAN_LAYOUT_H

#include "scan/readings.h"

/* A flat array's one axis may be split into several of these. */
typedef struct {
    size_t length;
    ptrdiff_t data_stride, traj_stride; /* bytes; traj_stride is 0 where the trajectory stays the same */
    volute_axis role;
    int data_axis;
    volute_axis kind; /* of frames: slice, echo, set or time; else VOLUTE_AXIS_UNKNOWN */
} layout_axis;

static inline volute_axis kind_of(volute_axis named)
{
    return named >= VOLUTE_AXIS_SLICE && named <= VOLUTE_AXIS_TIME ? named : VOLUTE_AXIS_UNKNOWN;
}

static inline volute_axis role_of(const volute_array *array, int axis)
{
    volute_axis named = array->axes[axis];
    bool is_role =
        named <= VOLUTE_AXIS_FRAME || named == VOLUTE_AXIS_PARTITION || named == VOLUTE_AXIS_AVERAGE;
    return kind_of(named) ? VOLUTE_AXIS_FRAME : is_role ? named : VOLUTE_AXIS_UNKNOWN;
}

typedef struct {
    reading data, traj;
    layout_axis axes[2 * VOLUTE_MAX_RANK];
    int rank;
    int splits;   /* of flat axes */
    int disorder; /* departures from the order in which the axes were listed or stored */
} layout;

enum { MAX_LAYOUTS = 32 };

/* Every way to pair the axes by their lengths, with the fewest splits. Roles are only those that the arrays
 * themselves name. */
int layout_match(const readings *data, const readings *traj, layout found[MAX_LAYOUTS]);

/* Picks one by the arrays' content, and gives each axis its role; or asks. */
volute_status layout_choose(layout *candidates, int count, layout *chosen);

/* For a trajectory with no samples. */
volute_status layout_of_trajectory(const readings *traj, layout *chosen);

/* The axes that have one role count as one, with the fastest in memory fastest. */
size_t layout_length(const layout *l, volute_axis role);

/* Returns the distance between two samples of the first arm, in the units in which they are stored. */
double layout_distance(const layout *l, size_t from, size_t to);

/* All arms see the same value at the centre of k-space, and coils do not. This returns the variance there
 * along the axes of one role, over the power. Both are added up along those of the other. */
double layout_disagreement(const layout *l, volute_axis along, volute_axis across);

typedef struct {
    ptrdiff_t data, traj;
} offsets;

offsets layout_offsets(const layout *l, volute_axis role, size_t index);

#endif
