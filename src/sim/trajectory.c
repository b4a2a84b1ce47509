#include "sim/trajectory.h"

/* A PROPELLER blade's lines. */
static size_t blade_width(size_t n)
{
    return MAX(n / 16, 1);
}

trajectory trajectory_complete(trajectory t, double acceleration)
{
    size_t side = MAX(t.nx, t.ny), width = blade_width(side);
    double n = (double)side, spokes = M_PI / 2 * n / acceleration;
    const double defaults[TRAJECTORY_KINDS][2] = {
        [TRAJECTORY_SPIRAL] = {12, 8 * n},
        [TRAJECTORY_VD_SPIRAL] = {12, 8 * n},
        [TRAJECTORY_RADIAL] = {spokes, 2 * n},
        [TRAJECTORY_GOLDEN] = {spokes, 2 * n},
        [TRAJECTORY_PROPELLER] = {ceil(spokes / (double)width) * (double)width, n},
        [TRAJECTORY_ROSETTE] = {12, 8 * n},
        [TRAJECTORY_CIRCLES] = {n / 2 / acceleration, 3 * n},
        [TRAJECTORY_CARTESIAN] = {(double)t.ny / acceleration, (double)t.nx},
        [TRAJECTORY_KOOSHBALL] = {n * spokes, n},
        [TRAJECTORY_CONES] = {n * spokes / 4, 4 * n},
        [TRAJECTORY_FLORET] = {3 * ceil(n * spokes / 12), 4 * n},
    };
    t.arms = t.arms ? t.arms : (size_t)ceil(defaults[t.kind][0]);
    t.samples = t.samples ? t.samples : (size_t)ceil(defaults[t.kind][1]);
    if (t.turns == 0 && t.kind >= TRAJECTORY_KOOSHBALL)
        t.turns = 4;
    if (t.turns == 0)
        t.turns = (t.kind == TRAJECTORY_ROSETTE ? spokes : n / 2 / acceleration) / (double)t.arms;
    return t;
}

/* Whole lines, each taken once: every one near the centre, and ever fewer outside. */
static double cartesian_ky(const trajectory *t, size_t arm, size_t frame)
{
    size_t lines = MIN(t->arms, t->ny), centre = lines / 2, half = t->ny / 2;
    double index = (double)(arm % lines) - (double)centre, skipped = (double)(t->ny - lines) / 2;
    double outward = index / ((double)lines / 2), shift = golden_share(frame);
    return fmax(index + trunc(skipped * outward * outward * outward + (index < 0 ? -shift : shift)),
                -(double)half) /
           (double)t->ny;
}

/* A point's place along and across a direction, which is given in turns. */
typedef struct {
    double along, across, turns;
} polar;

static polar point_of(const trajectory *t, size_t arm, size_t sample, size_t frame)
{
    size_t side = MAX(t->nx, t->ny), width = MIN(blade_width(side), t->arms), middle = t->samples / 2;
    double time = t->progress ? t->progress[sample] : (double)sample / (double)t->samples,
           line = ((double)sample - (double)middle) / (double)t->samples;
    double twist = golden_share(frame), share = ((double)arm + twist) / (double)t->arms;
    switch (t->kind) {
    case TRAJECTORY_SPIRAL:
    case TRAJECTORY_VD_SPIRAL:
        return (polar){spiral_radius(t->kind, time), 0, t->turns * time + share};
    case TRAJECTORY_RADIAL:
        return (polar){line, 0, share / 2};
    case TRAJECTORY_GOLDEN:
        return (polar){line, 0, GOLDEN / 2 * (double)(frame * t->arms + arm)};
    case TRAJECTORY_PROPELLER: {
        size_t blade = arm / width, centre = width / 2;
        double reach = 0.5 * (double)width / (double)side; /* a blade's corners stay within the disc */
        return (polar){line * sqrt(1 - 4 * reach * reach),
                       ((double)(arm % width) - (double)centre) / (double)side,
                       ((double)blade + twist) / (2 * (double)divide_up(t->arms, width))};
    }
    case TRAJECTORY_ROSETTE:
        return (polar){sin(M_PI * t->turns * time) / 2, 0, GOLDEN / 2 * t->turns * time + share};
    case TRAJECTORY_CIRCLES: {
        double radius = ((double)arm + 0.1) / (double)t->arms;
        return (polar){radius * (0.3 + 0.7 * radius) / 2, 0, time + GOLDEN * (double)(arm + frame)};
    }
    default:
        return (polar){line, cartesian_ky(t, arm, frame), 0};
    }
}

/* Spokes run through the centre, on a spiral over half of the sphere. Cones start there, each with its own
 * opening. FLORET has Fermat's spirals on the cones within 45 degrees of a plane, for each of three planes.
 */
static void point_in_ball(const trajectory *t, size_t arm, size_t sample, size_t frame, float *k)
{
    size_t hubs = t->kind == TRAJECTORY_FLORET ? 3 : 1, hub = arm % hubs, own = arm / hubs,
           middle = t->samples / 2;
    double time = (double)sample / (double)t->samples, turns = GOLDEN * (double)own + M_SQRT2 * (double)frame;
    double share = ((double)own + golden_share(frame + 1)) / (double)divide_up(t->arms, hubs);
    double radius = time / 2, height = 2 * share - 1;
    if (t->kind == TRAJECTORY_KOOSHBALL) {
        radius = ((double)sample - (double)middle) / (double)t->samples;
        height = share;
    } else {
        height *= t->kind == TRAJECTORY_FLORET ? M_SQRT1_2 : 1;
        turns += t->turns * time * (t->kind == TRAJECTORY_FLORET ? time : 1);
    }
    cfloat across = cscale(phasor(turns), radius * sqrt(1 - height * height));
    k[hub] = across.re;
    k[(hub + 1) % 3] = across.im;
    k[(hub + 2) % 3] = (float)(radius * height);
}

void trajectory_points(const trajectory *t, size_t frame, float *k)
{
    size_t nz = MAX(t->nz, 1), axes = nz > 1 ? 3 : 2, middle = nz / 2;
    for (size_t arm = 0; arm < trajectory_arms(t); arm++) {
        size_t partition = arm / t->arms;
        for (size_t sample = 0; sample < t->samples; sample++, k += axes) {
            if (t->kind >= TRAJECTORY_KOOSHBALL) {
                point_in_ball(t, arm, sample, frame, k);
                continue;
            }
            polar p = point_of(t, arm % t->arms, sample, frame * nz + partition);
            double cosine = cos(2 * M_PI * p.turns), sine = sin(2 * M_PI * p.turns);
            k[0] = (float)(p.along * cosine - p.across * sine);
            k[1] = (float)(p.along * sine + p.across * cosine);
            if (axes == 3)
                k[2] = (float)(((double)partition - (double)middle) / (double)nz);
        }
    }
}
