/* The public plan is a pipeline and one frame. A series also shows each of its frames through one. */
#ifndef VOLUTE_RECON_PLAN_PLAN_H
#define VOLUTE_RECON_PLAN_PLAN_H

#include "recon/plan/stages.h"

struct volute_plan {
    pipeline pipeline;
    staged_frame own;
    const staged_frame *shown; /* whose result, findings, maps and residual the public calls give */
    volute_result result;
    bool expects_huber;   /* so G is worth computing as soon as there is a trajectory */
    bool expects_repairs; /* so samples are worth screening as soon as they are loaded */
};

/* Creates a plan that has no frame yet. */
volute_status plan_create_empty(volute_plan **plan, volute_context *context, const volute_options *options);

/* Solves a frame alone, by the method that the options name, on whichever device works. */
volute_status plan_solve(volute_plan *plan, staged_frame *f, const volute_options *options,
                         const cfloat *start);

/* Shows a frame that has its images, with its findings and the time since the frame before, and writes the
 * image as volute_plan_solve() does. */
volute_status plan_show(volute_plan *plan, staged_frame *f, const volute_options *options, cfloat *image);

#endif
