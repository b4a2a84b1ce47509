/* The centre of k-space, gathered from one frame or many, as a scan of a coarse image. Coil maps are smooth,
 * so it holds all there is to know of them, and costs the same at any image size. */
#ifndef RECON_CALIBRATE_CENTRE_H
#define RECON_CALIBRATE_CENTRE_H

#include "recon/calibrate/measurement.h"
#include "recon/operator/coarse_grid.h"

/* Returns the grid for the image of that transform. A stack stays one. */
coarse_grid coarse_grid_for(const fourier *h);

/* A contrast is an echo or a set. Each has an image of its own, and its frames in time are taken as one. */
enum { MAX_CONTRASTS = 8 };

typedef struct {
    float k[3];    /* in cycles per coarse pixel */
    float step[3]; /* of k, from one sample to the next */
    float trust;
    uint32_t tick;
} centre_point;

typedef struct {
    centre_point *points;
    cfloat *samples; /* [count][coils] */
    size_t count, point_capacity, sample_capacity;
} centre_contrast;

/* It starts as zeros, or with only a grid, which may then be larger than the image's own. */
typedef struct {
    coarse_grid grid;
    size_t coils, contrast_count;
    int threads; /* that are worth using on it */
    double unit; /* of the samples, which is the first frame's */
    centre_contrast contrasts[MAX_CONTRASTS];
    field_map field; /* the first frame's, on the coarse grid */
} kspace_centre;

/* Adds a frame to a contrast that it has, or to the next one. All frames have one size and the same virtual
 * coils. */
volute_status centre_add(kspace_centre *centre, const measurement *m, size_t contrast);

/* Does the same as if the samples had been taken at `k`, unless that is NULL. The same samples are kept.
 * `shift` is by how many pixels they have been moved. */
volute_status centre_add_moved(kspace_centre *centre, const measurement *m, size_t contrast, const float *k,
                               const double shift[3]);

void centre_free(kspace_centre *centre);

#endif
