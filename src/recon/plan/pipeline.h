/* A pipeline is what stays the same while frames pass through: a device, a driver and a calibration. Frames
 * stay on the host. So when a GPU fails, the driver's part is dropped and made again on the next device. */
#ifndef VOLUTE_RECON_PLAN_PIPELINE_H
#define VOLUTE_RECON_PLAN_PIPELINE_H

#include "device/context.h"
#include "recon/plan/calibration.h"

typedef struct {
    volute_context *context;
    driver driver;
    size_t transform, keep_coils; /* the latter as coil_mix_create() takes it */
    double field_accuracy;

    calibration calibration;
    bool keeps_calibration;
    bool has_several_frames; /* the frame to calibrate on is several of a series, laid end to end */

    /* Frames often come with the same maps and field. These are the latest, and what was made of them. */
    coil_maps given_maps, mixed_maps;
    derived maps_mixed;
    field_map given_field;
    smoothed_field smoothed;
    derived field_smoothed;
} pipeline;

/* `r` starts as zeros, and must not move in memory afterward. */
void pipeline_begin(pipeline *r, volute_context *context);
void pipeline_free(pipeline *r);

/* The first reads the options of VOLUTE_STAGE_PLAN, and both read "threads". */
void pipeline_configure(pipeline *r, const volute_options *options);
void pipeline_set_threads(pipeline *r, const volute_options *options);

/* Later frames keep the calibration `from`. */
volute_status pipeline_keep(pipeline *r, const calibration *from);

/* Fills in where the work ran, and the time of each stage since the clock was last reset. */
void pipeline_describe(const pipeline *r, volute_result *result);

/* Returns true if work that ended with `status` is worth doing again, because the device has another way to
 * do it or another device has taken over. `setbacks` are those that the device had before. */
bool pipeline_recovers(pipeline *r, volute_status status, int setbacks);

/* Makes a call that works on the device until it succeeds or nothing is left to try, and sets `status`. */
#define WITH_FALLBACK(r, status, call)                                                                       \
    for (int setbacks_ = 0; setbacks_ = (r)->driver.whole.on.device->setbacks,                               \
             pipeline_recovers(r, (status) = (call), setbacks_);) {                                          \
    }

#endif
