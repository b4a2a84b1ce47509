/* Solves within a box, and holds the rest of the image still. T is a convolution, so its part for the box is
 * that of a smaller image on the same trajectory. What the outside adds to the samples is taken from D. */
#ifndef VOLUTE_RECON_NESTED_REGION_H
#define VOLUTE_RECON_NESTED_REGION_H

#include "core/box.h"
#include "recon/operator/encoding.h"
#include "recon/solver/solver.h"

/* It starts as zeros, and keeps its G and its maps from one solve to the next. */
typedef struct {
    engine *e;
    fourier h;
    encoding op;
    fit fit;
    box around; /* the box with its margin */
    cfloat *maps;
    float *hertz, *decay;
    derived cut;
} region;

typedef struct {
    device *dev;
    fit *whole; /* its operator is an encoding, and its image is where the solve begins and ends */
    coil_maps maps;
    box wanted;
} region_job;

/* Writes the whole images. Unless the start `has_outside` already, a rough solve of the whole comes first. */
volute_status region_solve(region *r, const region_job *where, solve_job *job, bool has_outside,
                           cfloat *images);
void region_free(region *r);

#endif
