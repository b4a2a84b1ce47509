/* A whole simulated scan. */
#ifndef SIM_SIMULATION_H
#define SIM_SIMULATION_H

#include "core/array.h"
#include "core/maths/concomitant.h"
#include "sim/phantom.h"

#define MODEL_WORDS "exact|analytic|nufft"
typedef enum { MODEL_EXACT, MODEL_ANALYTIC, MODEL_NUFFT } forward_model;

typedef struct {
    size_t nx, ny;
    size_t nz; /* 0 counts as 1. In a volume it comes before ny, and k has three components. */
    size_t coils, frames, arms, readout;
    size_t trajectories; /* 1, or one for each frame */
    forward_model model;
    phantom_kind phantom;  /* for the analytic model */
    double beats, breaths; /* over all frames. No beats count as one. */
    double snr_db;         /* NaN for no noise */
    unsigned long seed;

    cfloat *image; /* [frames][ny][nx] */
    float *k;      /* [trajectories][arms][readout][2] */
    cfloat *maps;  /* [coils][ny][nx] */
    /* [ny][nx] in Hz and 1/s, or NULL; freed with the rest. */
    float *hertz, *r2star, *measured_hertz;
    bool writes_field; /* `hertz` is among the arrays that go out */
    double first_seconds, dwell_seconds;
    double tesla;    /* of the main field, or 0 for no concomitant fields */
    image_pose pose; /* which only those need */

    cfloat *data; /* [frames][coils][arms][readout] */
} simulation;

static inline size_t simulation_voxels(const simulation *s)
{
    return s->nx * s->ny * MAX(s->nz, 1);
}

static inline size_t simulation_axes(const simulation *s)
{
    return s->nz > 1 ? 3 : 2;
}

/* Allocates the arrays, and makes the maps. The caller then fills `image` and `k`, and runs it. */
volute_status simulation_allocate(simulation *s);
void simulation_draw_phantom(const simulation *s);
volute_status simulation_run(const simulation *s);
void simulation_free(simulation *s);

/* Writes samples[count][coils][arms][readout] of other images along other arms, with the simulation's coils,
 * field and model, and no noise. */
volute_status simulation_sample(const simulation *s, cfloat *images, size_t count, float *k, size_t arms,
                                cfloat *samples);

enum { SIMULATION_ARRAYS = 6 };

/* data, traj, image, for several coils maps, and any field and measured_field. Returns their count. */
size_t simulation_arrays(const simulation *s, volute_array arrays[SIMULATION_ARRAYS]);

#endif
