/* What a series learns once, on the caller's thread, for all of its workers: the calibration, and each
 * group's maps. */
#ifndef RECON_PLAN_LEARNER_H
#define RECON_PLAN_LEARNER_H

#include "recon/plan/frame_list.h"

typedef struct {
    volute_context *context;
    const volute_options *options;
    listener told;

    volute_plan *plan;
    volute_calibration *learnt; /* NULL until a frame had signal. After that, only its `groups` change. */
} learner;

/* Calibrates on `data`, which is one of the list's frames, unless it has done so or the frame has no signal.
 */
volute_status learner_calibrate(learner *l, frame_list *list, frame_data *data);

/* Gives the frame its group's maps, which are estimated from the list's frames if it is the group's first. */
volute_status learner_add_maps(learner *l, frame_list *list, frame_data *data);

void learner_free(learner *l);

#endif
