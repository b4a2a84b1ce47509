/* The centre of k-space, gathered from one frame or many, as a scan of a coarse image. Coil maps are smooth,
 * so it holds all there is to know of them, and costs the same at any image size. */
#ifndef RECON_CALIBRATE_CENTRE_H
#define RECON_CALIBRATE_CENTRE_H

#include "recon/calibrate/measurement.h"
#include "recon/calibrate/phase_drift.h"
#include "recon/operator/coarse_grid.h"

/* Returns the grid for the image of that transform. A stack stays one. */
coarse_grid coarse_grid_for(const fourier *h);

/* Does the same with at most `side` pixels along x and y, and `depth` along z. */
coarse_grid coarse_grid_within(const fourier *h, int side, int depth);

/* A contrast is an echo or a set. Each has an image of its own, and its frames in time are taken as one. */
enum { MAX_CONTRASTS = 8 };

typedef struct {
    float k[3];    /* in cycles per coarse pixel */
    float step[3]; /* of k, from one sample to the next */
    float trust;
    float area;     /* in cells, if the centre `is_evened` */
    uint32_t place; /* among the samples of its frame */
} centre_point;

typedef struct {
    centre_point *points;
    cfloat *samples; /* [count][coils] */
    size_t count, point_capacity, sample_capacity;
    pooled_phase phase;
} centre_contrast;

/* It starts as zeros, or with only a grid, which is then used in place of the usual one. */
typedef struct {
    coarse_grid grid;
    size_t coils, contrast_count;
    size_t readout; /* as the first frame has it */
    bool is_evened; /* the points have their areas, and their trust is already lower where they crowd */
    int threads;    /* that are worth using on it */
    double unit;    /* of the samples, which is the first frame's */
    centre_contrast contrasts[MAX_CONTRASTS];
    field_map field; /* the first frame's, on the coarse grid */
} kspace_centre;

/* Adds a frame to a contrast that it has, or to the next one. All frames have one size and the same virtual
 * coils. */
volute_status centre_add(kspace_centre *centre, const measurement *m, size_t contrast);

void centre_free(kspace_centre *centre);

#endif
