/* Concomitant fields. By Maxwell's equations, the gradients G add to the field B0 the four terms
 *
 *     ((Gx^2 + Gy^2) z^2 + Gz^2 (x^2 + y^2) / 4 - Gx Gz x z - Gy Gz y z) / (2 B0),
 *
 * where z runs along the bore and positions count from the isocentre. The cycles of phase that a term has
 * added by some sample are that sample's moment times a shape, which is a product of two coordinates. */
#ifndef VOLUTE_CORE_MATHS_CONCOMITANT_H
#define VOLUTE_CORE_MATHS_CONCOMITANT_H

#include "core/space.h"

enum { CONCOMITANT_TERMS = 4, CONCOMITANT_PROBES = 27 };

/* This says where an image lies, in mm on the magnet's axes. */
typedef struct {
    double centre[3];   /* from the isocentre */
    double steps[3][3]; /* from one pixel to the next along each of the image's axes, which are orthogonal */
} image_pose;

/* Writes moments[count][CONCOMITANT_TERMS], in cycles per mm^2, for arms of `readout` points of `axes`
 * components in cycles per pixel. Each arm's moments start from 0 at its first sample, and again after any
 * gap in k. A negative `tesla` negates them. */
void concomitant_moments(const float *k, size_t axes, size_t count, size_t readout, const image_pose *pose,
                         double tesla, double dwell_seconds, float *moments);

/* Writes the shapes, in mm^2, at that many pixels from the image's centre. */
void concomitant_shapes(const image_pose *pose, const double pixels[3], double shapes[CONCOMITANT_TERMS]);

/* Writes the shapes at the centre and at places around it, whose distance is `reach` times that of the
 * ellipsoid which touches the sides of an image of that size. The centre comes first. */
void concomitant_probes(const image_pose *pose, const size_t size[3], double reach,
                        double shapes[CONCOMITANT_PROBES][CONCOMITANT_TERMS]);

static inline double concomitant_turns(const float *moments, const double shapes[CONCOMITANT_TERMS])
{
    return moments[0] * shapes[0] + moments[1] * shapes[1] + moments[2] * shapes[2] + moments[3] * shapes[3];
}

#endif
