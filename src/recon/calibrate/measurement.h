/* One frame, as calibration sees it. */
#ifndef RECON_CALIBRATE_MEASUREMENT_H
#define RECON_CALIBRATE_MEASUREMENT_H

#include "core/space.h"
#include "recon/operator/fourier.h"
#include "recon/solver/solver.h"

typedef struct {
    fourier *h; /* has the frame's sampling as its one member; only tuning takes several frames */
    /* The samples [coils][count] are those of the virtual coils, divided by `unit`. That is a power of two
     * which brings the image near 1, so that squares neither overflow nor vanish in single precision. J is
     * homogeneous in samples and alphas together, so the user's scale only multiplies the alphas, and a new
     * scale leaves D as it is. */
    const cfloat *samples;
    size_t coils;
    double unit;
    stamp version; /* of the samples */
    listener listener;
    double aspect;  /* a voxel's width over its depth */
    size_t readout; /* the samples of one arm; 0 if that is not known */
} measurement;

static inline const sampling *sampling_of(const measurement *m)
{
    return &m->h->members->sampling;
}

static inline size_t axes_in(const measurement *m)
{
    return (size_t)axes_of(m->h->e->shape);
}

/* Returns sample l's place in cells of the image's Cartesian k-space. */
static inline vector3 cells_of(image_shape shape, const sampling *s, size_t l)
{
    vector3 k = point_of_k(s->k, (size_t)axes_of(shape), l);
    return (vector3){k.x * (float)shape.nx, k.y * (float)shape.ny, k.z * (float)shape.nz};
}

#endif
