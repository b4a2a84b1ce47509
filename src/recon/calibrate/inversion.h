/* Nonlinear inversion (Uecker et al., 2008) fits images and smooth coil maps together, by Gauss-Newton steps
 * whose damping falls from each to the next. It needs no fully sampled centre. */
#ifndef RECON_CALIBRATE_INVERSION_H
#define RECON_CALIBRATE_INVERSION_H

#include "recon/calibrate/centre.h"

/* Writes maps[coils][ny][nx] and images[members][ny][nx] on the coarse grid. Only their products have a
 * meaning. Both are zero if the samples are. */
volute_status invert(kspace_centre *centre, listener told, cfloat *maps, cfloat *images);

#endif
