/* The ways in which one array can be read as complex values: samples, or points kx + i ky. */
#ifndef SCAN_READINGS_H
#define SCAN_READINGS_H

#include "core/array.h"

typedef struct {
    volute_array values; /* squeezed, and without the axis of components */
    const void *weights; /* a trajectory's third component, if it is a density weight */
    const void *kz;      /* or if it is that */
    bool is_bart;
    bool is_turned;     /* it is one arm, for --arm-angle */
    int component_axis; /* where that axis was, or -1 */
} reading;

enum { MAX_READINGS = 4 };

typedef struct {
    reading at[MAX_READINGS];
    int count;
} readings;

/* `names` is the text of --axes or --traj-axes, or empty. Both find at least one reading, or say why not. */
volute_status sample_readings(const volute_array *array, const char *names, readings *found);
/* `is_volume` says that the size is one, so that a third component is kz. */
volute_status trajectory_readings(const volute_array *array, const char *names, bool is_volume,
                                  readings *found);

/* Does the same for components that are arrays of their own, and alike. The third may be NULL. */
volute_status component_arrays_reading(const volute_array *const parts[3], const char *names,
                                       readings *found);

/* Says if a third component that was taken for weights differs much between points at one distance from the
 * centre.
 */
bool weights_look_like_kz(const reading *r);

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

static inline double kz_at(const reading *r, ptrdiff_t offset)
{
    return r->kz ? array_number(&r->values, (const char *)r->kz + offset) : 0;
}

static inline double k_radius(const reading *r, ptrdiff_t offset)
{
    return r->kz ? hypot(radius_at(&r->values, offset), kz_at(r, offset)) : radius_at(&r->values, offset);
}

static inline double distance_between(const reading *r, ptrdiff_t from, ptrdiff_t to)
{
    point a = point_at(&r->values, from), b = point_at(&r->values, to);
    return hypot(hypot(a.x - b.x, a.y - b.y), kz_at(r, from) - kz_at(r, to));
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
