/* A diagnosis says which repairs a scan gets, and what to tell the user of them. It is a part of the
 * calibration, since it serves a whole series. The files in recon/repair make it. */
#ifndef RECON_CALIBRATE_DIAGNOSIS_H
#define RECON_CALIBRATE_DIAGNOSIS_H

#include <volute/scan.h>

#include "core/derived.h"

/* These are the changes that volute may make unasked to the problem that the user gave. All zeros is none. */
typedef struct {
    bool leaves_out_spikes;  /* Padding is no measurement, and is left out without a trial. */
    bool smooths_field;      /* the field map and R2* are smoothed where they are noise */
    size_t first_samples;    /* of each arm are left out */
    const cfloat *arm_gains; /* each arm is divided by its own. They are borrowed, or NULL. */
    stamp gains_version;
    double delay[3];          /* of the gradients along each axis, in samples */
    size_t margin[3];         /* by how many pixels the grid is larger than the image */
    bool downweights_crowded; /* samples get less weight where they crowd */
} repairs;

/* This is a finding together with its text. `finding.message` is set only when the finding is handed out. */
typedef struct {
    volute_finding finding;
    char text[400];
} finding_slot;

enum { MAX_DIAGNOSED = 10 };

typedef struct {
    repairs accepted;
    finding_slot findings[MAX_DIAGNOSED];
    size_t finding_count;
    bool is_unsound; /* much of the centre of k-space is still unexplained */

    /* Gains belong to the samples that they were found on. If `needs_gains`, each other frame gets its own.
     */
    bool needs_gains;
    cfloat *arm_gains; /* which `accepted` points to */
    size_t arms;
    stamp gains_for;
} diagnosis;

#endif
