/* What the proposers of repairs get to see of a frame: its samples under the repairs that were accepted so
 * far, and how well an image explains the centre of its k-space. */
#ifndef RECON_REPAIR_EXAMINATION_H
#define RECON_REPAIR_EXAMINATION_H

#include "recon/calibrate/coarse_fit.h"
#include "recon/calibrate/diagnosis.h"

typedef struct {
    const measurement *m;
    repairs in_force;
    coarse_fit fit;     /* of the centre, with the signs of a cause */
    double noise_power; /* of a sample of `m` */
    double shift[3];    /* in pixels, by which the samples have been moved */
    double most_growth; /* of the grid, along each axis */
    bool seeks_delays;
    bool may_move;       /* the samples are of several frames of a series, or of one frame of a movie */
    bool looks_weighted; /* the samples fall toward k = 0, as density weights make them */
    device *dev;
} examination;

/* What the model cannot explain piles up on the grid's border. These two are values of coarse_fit's `border`.
 * An object that goes on beyond the grid makes it brighter than other faults do. */
#define BRIGHT_BORDER 0.25
#define CUT_BORDER 0.6

/* From this unexplained share on, a scan is unsound. Sound real scans leave up to 0.11. */
#define UNSOUND 0.15

/* These return the share of the signal, in amplitude, that a fit leaves unexplained beyond the noise: over
 * all of the centre, and where its samples crowd. */
double unexplained(const examination *x, const coarse_fit *outcome);
double unexplained_in_crowds(const examination *x, const coarse_fit *outcome);

/* Lowers x->noise_power if x->fit shows that it is too high. */
void examination_doubt_noise(examination *x);

/* Returns true if the fit shows enough of a gradient delay to be worth a search. */
bool suggests_delay(const examination *x, const coarse_fit *outcome);

/* Sets x->fit for a frame whose maps are not being estimated, by the cheapest fit that leaves no doubt.
 * `given` are the user's maps or none, and `room` is to work in. */
volute_status examination_fit(examination *x, coil_maps given, coarse_scan *room);

#endif
