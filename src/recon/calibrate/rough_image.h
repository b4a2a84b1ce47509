/* What a rough gridding image tells before any solve. The preconditioner applied to D would need no density
 * weights, but it rings at the image's border, and comes out up to 50 times too bright on undersampled
 * spirals. */
#ifndef RECON_CALIBRATE_ROUGH_IMAGE_H
#define RECON_CALIBRATE_ROUGH_IMAGE_H

#include "recon/solver/solver.h"

typedef struct {
    double scale; /* puts the bright parts of the image at 255; 0 for data that are all zero */
    double fill;  /* the mean magnitude over that of the bright parts */
} brightness;

/* `reference`, unless it is NULL, is a unit vector across the coils, which is moved until it sees
 * every part of the object: wherever it saw nothing, the combined image's phase would have a vortex. */
volute_status rough_image_measure(solver *s, const problem *p, brightness *found, cfloat *reference);

#endif
