/* A pipeline is what stays the same while frames pass through: a device, a driver and a calibration. Frames
 * stay on the host. So when a GPU fails, the driver's part is dropped and made again on the next device. */
#ifndef VOLUTE_RECON_PLAN_PIPELINE_H
#define VOLUTE_RECON_PLAN_PIPELINE_H

#include "device/context.h"
#include "recon/plan/calibration.h"

/* This is what a pipeline does when its device runs short of memory. It always lowers the scratch limit. */
typedef enum {
    SHORTAGE_LEAVES,      /* it tries again while that helps, and then takes the next device */
    SHORTAGE_FAILS_LAST,  /* it tries again while that helps, and then leaves its caller to shrink the work */
    SHORTAGE_FAILS_FIRST, /* it leaves that to its caller at once */
} shortage_rule;

typedef struct {
    volute_context *context;
    driver driver;
    size_t transform, keep_coils; /* the latter as coil_mix_create() takes it */
    double field_accuracy;

    shortage_rule on_shortage;
    char fallback[FINDING_TEXT_BYTES]; /* why it is not on the context's first device, or empty */
    volute_result released;            /* its description from before pipeline_release() */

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

/* Gives back all that it holds on the device. Later work makes that again. */
void pipeline_release(pipeline *r);

/* Adds the warning that the pipeline has left a device, if it has and the list has no such warning. */
volute_status pipeline_warn_of_fallback(const pipeline *r, finding_list *list);

/* This is the state of the device when a call began. */
typedef struct {
    int setbacks;
    size_t scratch_bytes;
    bool was_empty; /* the pipeline held nothing there from earlier work */
} attempt;

attempt pipeline_attempt(const pipeline *r, bool is_repeated);

/* Returns true if work that ended with `status` is worth doing again, because the device has another way to
 * do it or another device has taken over. */
bool pipeline_recovers(pipeline *r, volute_status status, attempt before);

/* Makes a call that works on the device until it succeeds or nothing is left to try, and sets `status`. */
#define WITH_FALLBACK(r, status, call)                                                                       \
    for (attempt before_ = pipeline_attempt(r, false); pipeline_recovers(r, (status) = (call), before_);     \
         before_ = pipeline_attempt(r, true)) {                                                              \
    }

#endif
