#include "recon/model/time_profile.h"

#include "recon/fitted.h"

enum { MOST_VISITS = 1 << 13 };

static double radius_of(const time_profile *t, const problem *p, const readout_set *r, size_t l)
{
    vector3 k = point_of_k(r->k.reals, axes_for(p->grid.size), l);
    k.z = t->is_in_plane ? 0 : k.z;
    return sqrtf(squared_length(k));
}

static double time_of(const problem *p, const readout_set *r, size_t l)
{
    return r->times.doubles ? r->times.doubles[place_at(r, l) % r->period]
                            : (double)(place_at(r, l) % arm_length(p));
}

/* Each point that has samples near it has their mean distance and time. The others lie on the lines between.
 */
static void interpolate(time_profile *t, double sums[PROFILE_POINTS][3])
{
    int next = 0;
    double place = 0, time = NAN;
    for (int i = 0; i < PROFILE_POINTS; i++) {
        for (; next < PROFILE_POINTS && (sums[next][0] == 0 || sums[next][1] / sums[next][0] <= i); next++) {
            place = sums[next][0] > 0 ? sums[next][1] / sums[next][0] : place;
            time = sums[next][0] > 0 ? sums[next][2] / sums[next][0] : time;
        }
        double later = next < PROFILE_POINTS ? sums[next][2] / sums[next][0] : time;
        t->times[i] = next == PROFILE_POINTS || isnan(time)
                          ? later
                          : time + (later - time) * (i - place) / (sums[next][1] / sums[next][0] - place);
    }
}

size_t time_profile_step(const problem *p, const readout_set *r)
{
    size_t step = r->count / MOST_VISITS | 1;
    while (step > 1 && arm_length(p) % step == 0) /* which would meet the same few samples of every arm */
        step += 2;
    return step;
}

int time_profile_point(const time_profile *t, const problem *p, const readout_set *r, size_t l)
{
    return (int)(fmin(radius_of(t, p, r, l) / t->reach, 1) * (PROFILE_POINTS - 1) + 0.5);
}

bool time_profile_find(time_profile *t, const problem *p, const readout_set *r)
{
    double sums[PROFILE_POINTS][3] = {{0}}, earliest = INFINITY, latest = -INFINITY, squares = 0, count = 0;
    size_t step = time_profile_step(p, r);
    *t = (time_profile){.is_in_plane = r->planes == p->grid.size[2]};
    for (size_t l = 0; l < r->count; l += step)
        t->reach = weight_at(r, l) > 0 ? fmax(t->reach, radius_of(t, p, r, l)) : t->reach;
    for (int pass = 0; pass < 2 && t->reach > 0; pass++) {
        for (size_t l = 0; l < r->count; l += step) {
            if (weight_at(r, l) == 0)
                continue;
            double place = radius_of(t, p, r, l) / t->reach * (PROFILE_POINTS - 1), time = time_of(p, r, l);
            int point = (int)(place + 0.5);
            sums[point][0]++;
            sums[point][1] += place;
            sums[point][2] += time;
            earliest = MIN(earliest, time);
            latest = MAX(latest, time);
            squares += pass * (time - t->times[point]) * (time - t->times[point]);
            count += pass;
        }
        interpolate(t, sums);
    }
    t->duration = latest - earliest;
    return t->duration > 0 && sqrt(squares / count) < MOST_TIME_SCATTER * t->duration;
}

float time_profile_place(const time_profile *t, const int bin[3], const int size[3])
{
    float squared = 0;
    for (int axis = 0; axis < (t->is_in_plane ? 2 : 3); axis++) {
        float k = (float)MIN(bin[axis], size[axis] - bin[axis]) / (float)size[axis];
        squared += k * k;
    }
    return MIN(sqrtf(squared) / (float)t->reach, 1) * (PROFILE_POINTS - 1);
}
