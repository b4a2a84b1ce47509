/* The inside of a plan: its inputs, and what has been derived from them under the rule of core/derived.h.
 *
 * The inputs stay on the host. So when a GPU fails, the device's part is dropped and derived again on the
 * CPU. */
#ifndef RECON_PLAN_STATE_H
#define RECON_PLAN_STATE_H

#include "recon/operator/encoding.h"
#include "recon/plan/context.h"
#include "recon/plan/inputs.h"
#include "recon/plan/plan.h"

typedef struct {
    engine *e;
    fourier h;
    density rough, fine;
    encoding op;
    fit fit;
    coarse_scan coarse;
} device_part;

/* These are the maps of the virtual coils, whether given or estimated. */
typedef struct {
    coil_maps in_use;
    cfloat *own; /* what `in_use` points to, unless that is the given maps themselves */
    derived made;
    coarse_maps estimate; /* from the loaded samples alone */
    derived estimated;
    map_group group;
    coarse_maps of_group;
    stamp joined, shared; /* the loaded samples that joined the group, and that were given its maps */
    stamp samples;        /* the loaded samples that they were last used for */
} plan_maps;

struct volute_plan {
    volute_context *context;
    device *device;
    int transform, threads;
    size_t keep_coils;  /* as coil_mix_create() takes it */
    bool expects_huber; /* so G is worth computing as soon as there is a trajectory */
    plan_inputs in;

    calibration calibration;
    bool keeps_calibration;
    cfloat *samples;   /* what `frame` points to */
    measurement frame; /* has no coils until samples are loaded */
    plan_maps maps;
    device_part on_device;

    double *criterion;
    size_t criterion_capacity;
    volute_result result;
    bool result_is_final; /* the next piece of work begins a new result */
};

/* stages.c: each of these derives one thing, and first what that is made from. They do nothing if it is
 * fresh. */

/* A task is a piece of work on the device. It may run twice, and so must not consume its inputs. */
typedef volute_status plan_task(volute_plan *plan, void *argument);

/* Runs `task` with an engine, and again on the CPU if an automatically chosen GPU fails. */
volute_status plan_run(volute_plan *plan, plan_task *task, void *argument);
void plan_leave_device(volute_plan *plan);

/* Adds the time since `start` to *seconds, once the device has caught up. */
volute_status plan_clock(volute_plan *plan, double start, double *seconds);

/* Gridding corrects only the phase, and so asks for no decay. */
volute_status plan_ensure_transform(volute_plan *plan, bool with_decay);
volute_status plan_ensure_psf(volute_plan *plan);
volute_status plan_ensure_given_maps(volute_plan *plan);
volute_status plan_ensure_calibration(volute_plan *plan, const volute_options *options);
volute_status plan_ensure_fit(volute_plan *plan, bool for_coil_images);

/* Returns the maps that were estimated from the loaded samples alone, or NULL. */
const coarse_maps *plan_own_estimate(const volute_plan *plan);

/* Sets the maps from coil images, and combines those. */
volute_status plan_maps_from_images(volute_plan *plan, const cfloat *images, cfloat *combined);

/* Returns the gain that calibration_scale() and calibration_hyper() take. */
double plan_gain(const volute_plan *plan, const volute_options *options);

typedef struct {
    const volute_options *options;
    const cfloat *start; /* in the frame's unit, or NULL */
    cfloat *image;       /* likewise; the virtual coils' images if the options ask for them */
} request;

/* The two methods are tasks that take a request. */
plan_task plan_minimise, plan_grid;

#endif
