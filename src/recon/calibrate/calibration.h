/* A calibration is what is learnt from one frame and can serve a whole series. */
#ifndef RECON_CALIBRATE_CALIBRATION_H
#define RECON_CALIBRATE_CALIBRATION_H

#include "recon/calibrate/coil_mix.h"
#include "recon/calibrate/diagnosis.h"
#include "recon/calibrate/hyper.h"
#include "recon/calibrate/measurement.h"
#include "recon/operator/gridding.h"

/* Each part waits until it is needed. A copy keeps the stamps, so what was derived from the original stays
 * fresh. */
typedef struct {
    coil_mix coils;
    derived mixed;
    cfloat reference[VOLUTE_MAX_COILS]; /* that of `coils`, once measuring has made it see the whole object */
    stamp inputs; /* of the field, the readout and the voxel of the frame that it was learnt from */

    diagnosis diagnosis;
    bool for_coil_images; /* the diagnosis was made */
    derived diagnosed;

    double scale, noise; /* in the samples' own units; the scale is for maps of norm 1 */
    double fill;         /* as in rough_image.h */
    coverage coverage;
    hyper automatic;   /* under that scale */
    stamp own_repairs; /* of the mask and the gains of the frame that was measured */
    derived measured;

    bool suggests_temporal; /* frames are very sparse, and their trajectories differ */

    hyper tuned;
    derived tuning;
} calibration;

volute_status calibration_copy(calibration *to, const calibration *from);
void calibration_free(calibration *c);

/* Finds the scale, the noise and the automatic hyperparameters anew. Samples that are all zero leave it
 * unmeasured. */
volute_status calibration_measure(calibration *c, const measurement *m, density *rough, bool needs_reference);

/* After that, chooses the hyperparameters of a movie. `m` is several of its frames laid end to end, and the
 * first has `frame_count` samples. */
volute_status calibration_measure_movie(calibration *c, const measurement *m, size_t frame_count);

/* These return what to solve with, when the maps have that `gain`. The values that the user gave always win.
 */
double calibration_scale(const calibration *c, const volute_options *options, double gain);
hyper calibration_hyper(const calibration *c, const volute_options *options, double gain,
                        bool for_coil_images);

#endif
