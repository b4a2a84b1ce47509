/* How well any image can explain the centre of k-space. What is left over is what the model gets wrong. */
#ifndef RECON_CALIBRATE_CENTRE_FIT_H
#define RECON_CALIBRATE_CENTRE_FIT_H

#include "recon/calibrate/centre.h"

typedef struct {
    /* These are sums over samples and coils, each times its weight: of 1, of |s|^2 and of |s - Hf|^2. */
    double count, energy, misfit;
    double dense_count, dense_energy, dense_misfit; /* the same, where arms overlap */
    double border; /* the brightest pixel on the grid's border, over the bright parts of the image */
    /* These three are signs of a cause, and are 0 unless they were asked for and the misfit is large enough
     * to matter. The first is the misfit's correlation with what gradient delays would change. The others are
     * the shares of the misfit that a gain for each arm would remove, and that lie in each arm's first
     * samples. */
    double like_delay, like_gains, in_first_samples;
} centre_fit;

/* At most this many samples at the start of an arm are taken to be spoilt by the receiver's switching on. */
enum { MOST_FIRST_SAMPLES = 16 };

/* All of these take a centre of one member, and set centre->fitted. They look for the signs of a cause, at
 * the cost of a few more transforms, if they are given the `whole` problem that the centre was taken from. */

/* Describes what invert() found. */
volute_status centre_fit_of_inversion(kspace_centre *centre, const cfloat *maps, const cfloat *image,
                                      const problem *whole, centre_fit *found);

/* Fits by least squares, with those maps or with none. */
volute_status centre_fit_linear(kspace_centre *centre, coil_maps maps, const problem *whole,
                                centre_fit *found);

/* With `nonlinear`, the coils must share one image under smooth maps. Otherwise each has its own, which is
 * far cheaper, and sees a fault only where the samples are closer than they need be. */
volute_status centre_fit_anew(kspace_centre *centre, bool nonlinear, listener told, const problem *whole,
                              centre_fit *found);

#endif
