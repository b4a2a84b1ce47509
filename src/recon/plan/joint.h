/* Solves several frames as one problem, with a penalty on their differences in time.
 *
 * A plan that keeps a calibration loads each frame in turn, and hands out what the solver needs of it. The
 * solve then has the maps and the field of the frame that is loaded. Its images are on the calibration's
 * grid, and in the unit of plan_joint_unit(). */
#ifndef RECON_PLAN_JOINT_H
#define RECON_PLAN_JOINT_H

#include "recon/plan/plan.h"

/* It starts as zeros. */
typedef struct {
    sampling sampling; /* owns its arrays */
    cfloat *samples;   /* of the virtual coils */
} joint_frame;

volute_status plan_take_frame(volute_plan *plan, const volute_options *options, joint_frame *frame);
void joint_frame_free(joint_frame *frame);

/* After a frame was taken, these return the unit, and the number of values in one frame's solution. */
double plan_joint_unit(const volute_plan *plan);
size_t plan_joint_values(const volute_plan *plan, const volute_options *options);

typedef struct {
    joint_frame *const *frames;
    size_t count;
    bool closed;          /* the last frame comes before the first */
    const cfloat *anchor; /* a fixed solution that comes before the first, or NULL */
    cfloat *solutions;    /* one after another */
    bool warm;            /* the solve starts from them */
    int limit;            /* on iterations, or 0 for the options' */
    double deadline;      /* as solve_job has it */
} joint_job;

/* Afterward, volute_plan_result() describes this solve. */
volute_status plan_solve_jointly(volute_plan *plan, const volute_options *options, const joint_job *job);

/* Tunes the plan's calibration on these frames. */
volute_status plan_tune_jointly(volute_plan *plan, const volute_options *options, joint_frame *const *frames,
                                size_t count);

/* Makes it seem that the plan had just solved its loaded frame, with that solution in that unit and that
 * result, and writes the image as volute_plan_solve() does. The result's criterion is borrowed. */
volute_status plan_adopt_solution(volute_plan *plan, const volute_options *options, const cfloat *solution,
                                  double unit, const volute_result *result, cfloat *image);

#endif
