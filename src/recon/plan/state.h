/* The inside of a plan: its inputs, and what has been derived from them under the rule of core/derived.h.
 *
 * The inputs stay on the host. So when a GPU fails, the device's part is dropped and derived again on the
 * next device. */
#ifndef RECON_PLAN_STATE_H
#define RECON_PLAN_STATE_H

#include "recon/nested/head_start.h"
#include "recon/nested/region.h"
#include "recon/operator/encoding.h"
#include "recon/plan/context.h"
#include "recon/plan/corrected.h"
#include "recon/plan/joint.h"

/* This is the operator and the fit of several frames at once. */
typedef struct {
    fourier h;
    encoding op;
    fit fit;
} joint_part;

typedef struct {
    engine *e;
    fourier h;
    density rough, fine;
    encoding op;
    fit fit;
    coarse_scan coarse;
    joint_part joint;
    region region;
    head_start head_start;
} device_part;

/* These are the maps of the virtual coils, whether given or estimated. */
typedef struct {
    coil_maps in_use;
    cfloat *own; /* what `in_use` points to, whole or coarse, unless that is the given maps themselves */
    derived made;
    coarse_maps estimate; /* from the loaded samples alone */
    derived estimated;
    map_group group;
    coarse_maps of_group;
    stamp joined, shared; /* the loaded samples that joined the group, and that were given its maps */
    size_t size[3];       /* of the grid that `own` is on */
    stamp loaded;         /* the loaded samples that an estimate in `own` was last used for */
} plan_maps;

enum { MAX_FINDINGS = 32 };

struct volute_plan {
    volute_context *context;
    device *device;
    int transform, threads;
    size_t keep_coils;       /* as coil_mix_create() takes it */
    bool expects_huber;      /* so G is worth computing as soon as there is a trajectory */
    bool expects_repairs;    /* so samples are worth screening as soon as they are loaded */
    bool has_several_frames; /* its samples are those of a series' frames, laid end to end */
    plan_inputs in;

    calibration calibration;
    bool keeps_calibration;
    corrected corrected;
    float *trust; /* if crowded samples get less */
    derived trust_made;
    sampling sampling; /* the frame's */
    measurement frame;
    plan_maps maps;
    device_part on_device;

    double *criterion;
    size_t criterion_capacity;
    volute_result result;
    bool result_is_final; /* the next piece of work begins a new result */
    finding_slot findings[MAX_FINDINGS];
    size_t finding_count;
    caution *cautions; /* on how the loaded frame was read */
    size_t caution_count;
    stamp solved, solved_transform; /* the loaded samples and the transform that the fit's image is of */
    cfloat *solution;               /* that image on the host, on the grid and in the frame's unit */
    bool solution_has_coils;
    bool is_adopted; /* the frame was solved together with others, and so the fit does not have its image */
    bool has_diverged;
};

/* What follows is in the order in which it builds up. A function named "ensure" derives one thing unless that
 * is fresh, and needs those before it to have run. */

/* device.c */

/* A task is a piece of work on the device. It may run twice, and so must not consume its inputs. */
typedef volute_status plan_task(volute_plan *plan, void *argument);

/* Runs `task`. After a failure it runs it again, as long as the device has another way or the context another
 * device. */
volute_status plan_run(volute_plan *plan, plan_task *task, void *argument);
void plan_leave_device(volute_plan *plan);
void plan_move_to(volute_plan *plan, device *dev);

/* Adds the time since `start` to *seconds, once the device has caught up. */
volute_status plan_clock(volute_plan *plan, double start, double *seconds);

/* Makes the `call`, and adds its time to that field of the plan's result if it changed `version`. */
#define TIMED(seconds, version, call)                                                                        \
    do {                                                                                                     \
        stamp before_ = (version);                                                                           \
        double start_ = now_seconds();                                                                       \
        TRY(call);                                                                                           \
        if ((version) != before_)                                                                            \
            TRY(plan_clock(plan, start_, &plan->result.seconds));                                            \
    } while (0)

/* Gridding corrects only the phase, and so asks for no decay. The plain transform is that of the inputs as
 * they were given. */
volute_status plan_set_transform(volute_plan *plan, const size_t grid[3], const sampling *s, field_map field,
                                 bool with_decay);
volute_status plan_set_plain_transform(volute_plan *plan, bool with_decay);
volute_status plan_ensure_psf(volute_plan *plan);

/* maps_stage.c */
volute_status plan_ensure_given_maps(volute_plan *plan);
volute_status plan_ensure_estimate(volute_plan *plan);
volute_status plan_ensure_maps(volute_plan *plan);

/* Makes the maps, G and D, after which the fit is ready to solve. */
volute_status plan_ensure_fit(volute_plan *plan, bool for_coil_images);

/* Takes `maps` for the estimate. They must have been estimated from this very frame under the same repairs.
 */
volute_status plan_restore_estimate(volute_plan *plan, const coarse_maps *maps);

/* Returns the maps that were estimated from the loaded samples alone, or NULL. */
const coarse_maps *plan_own_estimate(const volute_plan *plan);
bool plan_fits_grid(const volute_plan *plan, coarse_grid grid);

/* Sets the maps from coil images, and combines those. */
volute_status plan_maps_from_images(volute_plan *plan, const cfloat *images, cfloat *combined);

/* frame_stage.c. Applying repairs makes the frame under them and the options, and sets the transform for it.
 */
volute_status plan_ensure_mix(volute_plan *plan, bool screens);
volute_status plan_apply(volute_plan *plan, const volute_options *options, const repairs *r);
volute_status plan_ensure_measured(volute_plan *plan);

/* repair_stage.c. Ensuring the frame takes in the mix and the diagnosis, and applies its repairs. */
volute_status plan_ensure_frame(volute_plan *plan, const volute_options *options);

/* stages.c. Ensuring the calibration takes in the frame. */
volute_status plan_ensure_calibration(volute_plan *plan, const volute_options *options);
volute_status plan_tune(volute_plan *plan, const volute_options *options, const measurement *m,
                        const float *areas);

/* Returns the gain that calibration_scale() and calibration_hyper() take. */
double plan_gain(const volute_plan *plan, const volute_options *options);

/* The two methods. Images are on the grid and in the frame's unit, and are the virtual coils' if the options
 * ask for coil images. `start` may be NULL. */
volute_status plan_minimise(volute_plan *plan, const volute_options *options, const cfloat *start,
                            cfloat *image);

/* minimise.c. These are the steps before and after any solve by the method "huber". The first records the
 * settings in the result. */
volute_status plan_describe_job(volute_plan *plan, const volute_options *options, const measurement *m,
                                solve_job *job);
volute_status plan_record_solve(volute_plan *plan, const measurement *m, double energy, const solve_job *job);
volute_status plan_run_job(volute_plan *plan, const volute_options *options, const measurement *m, fit *f,
                           solve_job *job, cfloat *images);

/* joint.c. The first sets the joint transform for these frames, and lays their samples end to end in
 * *samples, which are those of `m`. The second takes maps for each problem. */
volute_status plan_measure_jointly(volute_plan *plan, joint_frame *const *frames, size_t count,
                                   cfloat **samples, measurement *m);
volute_status plan_ensure_joint_fit(volute_plan *plan, const measurement *m, const coil_maps *maps,
                                    int problems);

volute_status plan_grid(volute_plan *plan, const volute_options *options, cfloat *image);

void plan_list_findings(volute_plan *plan, const volute_options *options);

#endif
