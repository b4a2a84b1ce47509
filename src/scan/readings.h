/* The ways in which one array can be read as complex values: samples, or points kx + i ky. */
#ifndef SCAN_READINGS_H
#define SCAN_READINGS_H

#include "core/array.h"

typedef struct {
    volute_array values; /* squeezed, and without the axis of components */
    const void *weights; /* a trajectory's third component, if it is a density weight */
    int component_axis;  /* where that axis was, or -1 */
} reading;

enum { MAX_READINGS = 4 };

typedef struct {
    reading at[MAX_READINGS];
    int count;
} readings;

/* `names` is the text of --axes or --traj-axes, or empty. Both find at least one reading, or say why not. */
volute_status sample_readings(const volute_array *array, const char *names, readings *found);
volute_status trajectory_readings(const volute_array *array, const char *names, readings *found);

typedef struct {
    double x, y;
} point;

static inline point point_at(const volute_array *values, ptrdiff_t offset)
{
    array_relax(values);
    return (point){array_number(values, (const char *)values->real + offset),
                   values->imag ? array_number(values, (const char *)values->imag + offset) : 0};
}

static inline double radius_at(const volute_array *values, ptrdiff_t offset)
{
    point p = point_at(values, offset);
    return sqrt(p.x * p.x + p.y * p.y);
}

/* Statistics look at no more than this many elements: all of a small array, and a scatter of a large one, in
 * order. */
enum { PROBES = 20000 };

static inline size_t probe_index(size_t probe, size_t count)
{
    return count <= PROBES ? probe : (size_t)(((double)probe + golden_share(probe)) * (double)count / PROBES);
}

/* Samples peak at the centre of k-space and are rough elsewhere. A trajectory is smooth, has no peak, and
 * lies around 0: it scores about 3, and hardly ever above TRAJECTORY_ODDNESS. */
double oddness_as_trajectory(const volute_array *values);
#define TRAJECTORY_ODDNESS 14

#endif
