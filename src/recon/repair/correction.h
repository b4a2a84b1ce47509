/* From a frame as it was measured to the problem that is solved: its coils mixed, and changed by the user's
 * corrections and by a set of repairs. */
#ifndef VOLUTE_RECON_REPAIR_CORRECTION_H
#define VOLUTE_RECON_REPAIR_CORRECTION_H

#include "recon/calibrate/map_estimate.h"
#include "recon/calibrate/measurement.h"
#include "recon/repair/repair.h"
#include "recon/solver/driver.h"

extern const repair_kind *const repair_kinds[REPAIR_COUNT];

BEGIN_KEYS
typedef struct {
    double delay[3];                /* in samples */
    double shift[3];                /* in pixels */
    double hertz;                   /* of the whole image */
    double concomitant;             /* the sign of those fields' phase, or 0 to leave them out */
    key_flag states_accuracy;       /* of the field */
    double response[MODEL_NUMBERS]; /* of the gradients */
} user_corrections;

typedef struct {
    problem frame; /* of one member, with the physical coils' samples but the virtual coils' maps */
    coil_mix mix;
    evidence seen;
    user_corrections asked;
    repair_set repairs;
    double unit; /* or 0 for the frame's own */
} correction;
END_KEYS

/* It starts as zeros. What follows its `made` is derived from it when that is first needed. */
typedef struct {
    problem problem; /* has the given maps or none, and no penalties */
    coil_mix mix;
    /* The samples are the user's times gain / unit. The unit is a power of two that brings the image near 1,
     * so that squares neither overflow nor vanish in single precision. The gain makes up for H's smaller
     * factor on a larger grid. */
    double unit, gain;
    finding_list findings;
    derived made;

    measurement measurement;
    derived measured;
    coil_maps estimate;
    centre_fit fit; /* of the estimate */
    derived estimated;
} corrected_frame;

/* The options only go into the check that a larger grid fits the memory. */
volute_status corrected_ensure(corrected_frame *c, const correction *in, driver *d,
                               const volute_options *options);
volute_status corrected_measure(corrected_frame *c, driver *d);

/* Estimates maps from this frame alone, with the phase reference of `m`. */
volute_status corrected_estimate_maps(corrected_frame *c, const measurement *m, driver *d);

/* Lets the measurement and the maps of the frame that this one was copied from stand for it too. */
void corrected_keep_calibration(corrected_frame *c);
volute_status corrected_copy(corrected_frame *to, const corrected_frame *from);
void corrected_free(corrected_frame *c);

static inline bool needs_estimate(const problem *p)
{
    return p->coils > 1 && !has_maps(p);
}

#endif
