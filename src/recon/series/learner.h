/* What a series learns once, on the caller's thread, for all of its workers: the calibration, and each
 * group's maps. */
#ifndef RECON_SERIES_LEARNER_H
#define RECON_SERIES_LEARNER_H

#include "core/options.h"
#include "recon/plan/plan.h"
#include "recon/series/frame_list.h"

typedef struct {
    const volute_options *options;
    volute_options without_field; /* which is found for each slice, after the calibration */
    volute_plan *plan;            /* its pipeline keeps the calibration once there is one */
    volute_calibration *learnt;   /* NULL until a frame had signal. After that, only its stores change. */
} learner;

/* Calibrates on `data`, which is one of the list's frames, unless it has done so or the frame has no signal.
 */
volute_status learner_calibrate(learner *l, frame_list *list, frame_data *data);

#define THE_STRONGEST SIZE_MAX

/* Does the same on the list's frame `index`, which may be THE_STRONGEST. */
volute_status learner_calibrate_on(learner *l, frame_list *list, size_t index);

/* Drops the calibration and all maps, so that they are learnt again. */
void learner_forget(learner *l);

/* Gives the frame its group's maps and its slice's field, which are found from the list's frames if it is the
 * first to need them. */
volute_status learner_share(learner *l, frame_list *list, frame_data *data);

void learner_free(learner *l);

#endif
