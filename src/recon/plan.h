/* A plan keeps its inputs on the host, and all that follows from them on the device. So when a GPU fails, the
 * device's part is dropped and made again on the CPU. */
#ifndef RECON_PLAN_H
#define RECON_PLAN_H

#include "recon/coil_mix.h"
#include "recon/context.h"
#include "recon/hyper.h"
#include "recon/solver.h"

typedef struct {
    model model;
    bool has_trajectory, has_field, has_decay, has_data, has_maps, has_combined;
    stack data; /* D of each coil */
    stack maps;
    stack combined;   /* D with the maps */
    iterate x, joint; /* for one image, and for all coil images at once */
} resident;

typedef struct {
    hyper fixed;
    double scale;
} tuning_terms;

/* What is learnt from the data, and is shared by all frames of a series. */
typedef struct volute_calibration {
    coil_mix coils;

    bool is_made;        /* the following, which wait until they are needed */
    double scale, noise; /* in the samples' own units; the scale as if maps had the norm 1 */
    sampling sampling;
    hyper automatic; /* under that scale */

    bool is_tuned;
    tuning_terms terms; /* what the user had fixed, and NaN for the rest */
    hyper tuned;
} calibration;

struct volute_plan {
    volute_context *context;
    device *device;
    image_shape shape;
    int transform, threads;
    size_t keep_coils;  /* as coil_mix_create() takes it */
    bool expects_huber; /* so G is worth computing as soon as there is a trajectory */

    float *k, *weights;
    size_t count;
    cfloat *given_maps, *noise; /* of the physical coils; if those are not mixed, `maps` is `given_maps` */
    size_t map_coils, noise_coils;
    field_map field;

    calibration calibration;
    bool keeps_calibration;

    /* Of the virtual coils. The samples are divided by `unit`, a power of two that brings the image near 1,
     * so that squares neither overflow nor vanish in single precision. J is homogeneous in samples and alphas
     * together, so the user's scale only multiplies the alphas, and changing it leaves D as it is. */
    cfloat *samples;
    size_t coils; /* 0 until samples are loaded */
    double unit, energy;

    /* Of the virtual coils: given, or estimated at the first solve. An estimate comes with a first image. */
    cfloat *maps, *first_image;
    double map_gain;
    bool maps_are_rough; /* from gridding */

    resident on_device;

    volute_progress_fn *progress;
    void *user;
    double *criterion;
    size_t criterion_capacity;
    volute_result result;
    bool result_is_final; /* the next piece of work begins a new result */
};

/* A piece of work on the device. It may run twice, and so must not consume its inputs. */
typedef volute_status plan_task(volute_plan *plan, void *argument);

/* Runs `task`, if any, with an engine that has the trajectory; again on the CPU if an automatically chosen
 * GPU fails. */
volute_status plan_run(volute_plan *plan, plan_task *task, void *argument);
void plan_leave_device(volute_plan *plan);

/* Tasks that ignore their argument, and do nothing if their result is there. */
plan_task plan_ensure_psf, plan_ensure_data, plan_ensure_combined;

/* Gridding corrects only the phase, and so asks for no decay. */
volute_status plan_ensure_field(volute_plan *plan, bool with_decay);

/* Adds the time since `start` to *seconds, once the device has caught up. */
volute_status plan_clock(volute_plan *plan, double start, double *seconds);

/* The options that a plan can change its mind about from one load to the next. */
void plan_take_options(volute_plan *plan, const volute_options *options);

/* Sets plan->maps from coil images, and combines those. */
volute_status plan_estimate_maps(volute_plan *plan, const cfloat *images, cfloat *combined);
void plan_forget_maps(volute_plan *plan);

/* Later loads keep it. */
volute_status plan_adopt_calibration(volute_plan *plan, const calibration *from);

/* A task that completes the calibration, for the options that are its argument. */
plan_task plan_calibrate;

/* What to solve with, after that. `joint` is for all coil images at once. */
double plan_scale(const volute_plan *plan, const volute_options *options);
hyper plan_hyper(const volute_plan *plan, const volute_options *options, bool joint);

/* Puts G, D, the maps and the solver's vectors on the device, and describes a solve with them. */
volute_status plan_prepare(volute_plan *plan, bool joint);
solve_job plan_job(volute_plan *plan, hyper h, double scale, bool joint, const char *stage);

/* Improves those of *h that are NaN in `fixed`. The plan must be prepared, and must be again afterward. */
volute_status plan_tune(volute_plan *plan, hyper fixed, double scale, hyper *h);

typedef struct {
    const volute_options *options;
    const cfloat *start; /* in the plan's unit, or NULL */
    cfloat *image;       /* likewise; virtual coil images if the options ask for them */
} request;

/* The two methods, as tasks that take a request. */
plan_task plan_minimise, plan_grid;

#endif
