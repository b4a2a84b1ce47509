/* Tells off-resonance from one image. Undoing the blur of the right frequency makes the image smooth between
 * its edges, and any other leaves ripples there. Frequencies are in cycles for each unit of the profile's
 * time.
 *
 * The image is deblurred at each candidate frequency. A cell's roughness is the mean logarithm of its squared
 * differences, and the map is the cheapest smooth path through those costs. */
#ifndef VOLUTE_RECON_CALIBRATE_FOCUS_H
#define VOLUTE_RECON_CALIBRATE_FOCUS_H

#include "recon/model/time_profile.h"

/* This is one image or stack, whose bright parts are at 255 once it is multiplied by `gain`. */
typedef struct {
    const cfloat *values;
    const size_t *size;
    double gain;
    const time_profile *profile;
} blurred_view;

/* Writes a smooth map of the frequency at which each place is sharpest, and by how much the object's mean
 * roughness falls with it. The image must come from weak quadratic penalties, since Huber's would make it
 * look sharpest as it is. */
volute_status focus_find_field(const blurred_view *image, int threads, float *frequencies, double *fall);

/* These two need sides of 32 pixels or more. They look at up to `patches` small squares of the object, and so
 * cost the same at any size. The first writes by how much the roughness falls on average if each square may
 * choose among a few frequencies. */
volute_status focus_measure_blur(const blurred_view *image, size_t patches, double *fall);

/* The image was solved for under a problem's field map, which makes `blurred` of it. This writes by how much
 * the roughness falls under each of `count` multiples of that map instead. */
volute_status focus_try_multiples(const blurred_view *image, size_t patches, const cfloat *blurred,
                                  const problem *of, const double *multiples, size_t count, double *falls);

#endif
