/* What the proposers of repairs get to see of a frame: its samples under the repairs that were accepted so
 * far, and how well an image explains the centre of its k-space. */
#ifndef RECON_REPAIR_EXAMINATION_H
#define RECON_REPAIR_EXAMINATION_H

#include "recon/calibrate/centre_fit.h"
#include "recon/fitted.h"
#include "recon/repair/repair.h"
#include "recon/solver/driver.h"

BEGIN_KEYS
/* These say what a diagnosis may do. */
typedef struct {
    double most_growth; /* of the grid, along each axis */
    key_flag seeks_delays, seeks_response;
    key_flag may_move;        /* the samples are of several frames of a series, or of one frame of a movie */
    key_flag for_coil_images; /* so that no maps will be estimated */
    size_t forced;            /* has a bit for each kind that needs no trial */
} repair_rules;
END_KEYS

struct examination {
    const problem *problem;
    const evidence *seen;
    repair_rules rules;
    centre_fit fit;      /* with the signs of a cause */
    double noise_power;  /* of a sample of the problem */
    const double *shift; /* in pixels, by which the samples have been moved */
    bool looks_weighted; /* the samples fall toward k = 0, as density weights make them */
    driver *driver;
};

/* These return the share of the signal, in amplitude, that a fit leaves unexplained beyond the noise: over
 * all of the centre, and where arms overlap. */
double unexplained(const examination *x, const centre_fit *outcome);
double unexplained_where_dense(const examination *x, const centre_fit *outcome);

/* Lowers x->noise_power if x->fit shows that it is too high. */
void examination_lower_noise(examination *x);

/* Returns true if the fit shows enough of a gradient delay to be worth a search. */
bool suggests_delay(const examination *x, const centre_fit *outcome);

/* Sets x->fit for a frame whose maps are not being estimated, by the cheapest fit that settles the matter. */
volute_status examination_fit(examination *x);

#endif
