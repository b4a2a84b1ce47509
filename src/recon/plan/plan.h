/* What frames and series need of a plan beyond the public calls. */
#ifndef RECON_PLAN_PLAN_H
#define RECON_PLAN_PLAN_H

#include <volute/plan.h>

#include "recon/calibrate/calibration.h"
#include "recon/plan/shared_maps.h"

struct volute_calibration {
    calibration common;
    map_store groups; /* whose maps are of the virtual coils of `common` */
};

/* Makes *plan fit this size and trajectory, and keeps what it can. Unlike the public calls, it does not
 * compute G ahead of need. Destroy *plan after a failure too. */
volute_status plan_aim(volute_plan **plan, volute_context *context, const size_t *size, const float *k,
                       size_t count, const volute_options *options);

/* This is a finding of the scan's, which outlives it. */
typedef struct {
    const char *kind; /* is a constant */
    bool is_warning;
    char text[400];
} caution;

enum { MAX_CAUTIONS = 6 };

/* Solves list these among their own findings, until the next load. */
volute_status plan_set_cautions(volute_plan *plan, const caution *cautions, size_t count);

/* Later loads keep `from`. */
volute_status plan_adopt_calibration(volute_plan *plan, const calibration *from);

/* Completes the calibration of the loaded samples, as a solve with these options would. */
volute_status plan_calibrate(volute_plan *plan, const volute_options *options);

/* Diagnoses the loaded samples, which are those of several frames. Later loads keep what was found, and the
 * mix of coils, and are measured anew. */
volute_status plan_diagnose_for_series(volute_plan *plan, const volute_options *options);

/* Calibrates on the loaded samples, which are frames of a movie laid end to end. The first has `frame_count`
 * samples. It does not tune. */
volute_status plan_calibrate_for_movie(volute_plan *plan, const volute_options *options, size_t frame_count);

/* Says that the loaded samples belong to a group. They are solved with its `maps`. If those are NULL, the
 * plan estimates its own, and a calibration that is saved from it keeps them for the group. */
volute_status plan_join_group(volute_plan *plan, map_group group, const coarse_maps *maps);

/* Adds the loaded samples to `centre`. */
volute_status plan_add_to_centre(volute_plan *plan, kspace_centre *centre, size_t contrast,
                                 const volute_options *options);

/* Estimates maps on the plan's device and for its virtual coils. */
volute_status plan_estimate_from(volute_plan *plan, const kspace_centre *centre, coarse_maps *maps);

#endif
