/* Finds out, on the centre of k-space, whether the model leaves much of a scan unexplained, and what change
 * to the model explains it: gradient delays, or a grid that is larger than the image. */
#ifndef RECON_CALIBRATE_DIAGNOSIS_H
#define RECON_CALIBRATE_DIAGNOSIS_H

#include "recon/calibrate/coarse_fit.h"

/* These are the shares of the signal that were unexplained before and after a repair. */
typedef struct {
    double before, after;
} relief;

typedef struct {
    double delay[3];  /* in samples, along each axis; 0 unless they were found */
    size_t margin[3]; /* by how many pixels the grid is larger than the image */
    relief by_delay, by_grid;
    bool distrusts_crowds; /* much is still unexplained where samples crowd */
    double in_crowds;      /* that share */
    bool is_unsound;       /* much is still unexplained overall */
    bool is_weighted;      /* the samples have had density weights applied, for which there is no repair */
} diagnosis;

typedef struct {
    const measurement *m;    /* on the image's own grid */
    size_t readout;          /* 0 if delays are not to be sought */
    double shift[3];         /* in pixels, by which the samples have been moved */
    double noise_power;      /* of a sample of `m` */
    double most_growth;      /* of the grid, along each axis */
    const coarse_fit *known; /* the nonlinear fit of `m` as it is, or NULL */
    coil_maps given;         /* the user's maps, or none */
    bool looks_weighted;     /* by the samples' size alone */
    bool may_move;           /* `m` is several frames of a series */
    device *dev;
    coarse_scan *room;
} examination;

volute_status diagnose(const examination *x, diagnosis *found);

#endif
