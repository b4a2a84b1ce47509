/* A calibration is what is learnt from one frame and can serve a whole series. */
#ifndef VOLUTE_RECON_PLAN_CALIBRATION_H
#define VOLUTE_RECON_PLAN_CALIBRATION_H

#include "recon/plan/shared_maps.h"
#include "recon/repair/diagnose.h"

BEGIN_KEYS
/* This stands for the frame in the keys of a calibration. It stays as it is while the calibration is kept,
 * and so other frames find each part fresh. */
typedef struct {
    stamp frame;
    key_flag may_move, for_coil_images; /* as in repair_rules */
} calibration_source;
END_KEYS

/* It starts as zeros. Each part waits until it is needed. */
typedef struct {
    calibration_source source;
    coil_mix mix;
    derived mixed;
    diagnosis diagnosis;
    derived diagnosed;
    measurement measurement;
    derived measured;
    hyper tuned;
    derived tuning;
    bool suggests_temporal; /* frames are very sparse, and their trajectories differ */
} calibration;

/* A copy keeps the stamps, so what was derived from the original stays fresh. */
void calibration_assign(calibration *to, const calibration *from);
void calibration_free(calibration *c);

struct volute_calibration {
    calibration common;
    map_store groups; /* whose maps are of the virtual coils of `common` */
    map_store slices; /* with the fields that were found */
};

#endif
