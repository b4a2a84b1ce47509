/* The Huber method. */
#include "core/memory.h"
#include "core/options.h"
#include "recon/plan/state.h"

volute_status plan_minimise(volute_plan *plan, void *argument)
{
    const request *asked = argument;
    const volute_options *options = asked->options;
    const calibration *c = &plan->calibration;
    bool coil_images = option(options, OPTION_COIL_IMAGES)->choice;
    TRY(plan_ensure_calibration(plan, options));
    TRY(plan_ensure_fit(plan, coil_images));

    double start = now_seconds(), gain = plan_gain(plan, options);
    engine *e = plan->on_device.e;
    fit *f = &plan->on_device.fit;
    const cfloat *first = asked->start;
    volute_result *used = &plan->result;
    hyper h = hyper_wants_tuning(options) && c->measured.version
                  ? c->tuned
                  : calibration_hyper(c, options, gain, coil_images);
    hyper_record(h, used);
    used->scale = calibration_scale(c, options, gain);
    used->noise = c->measured.version ? c->noise : NAN;
    used->tolerance = hyper_tolerance(coil_images ? 1 : plan->frame.coils, options);
    solve_job job = job_for(&plan->frame, h, used->scale, "image");
    job.limit = (int)option(options, OPTION_ITERATIONS)->number;
    job.tolerance = used->tolerance;
    job.relaxes = !coil_images;
    job.warm = first != NULL;
    TRY(grow(&plan->criterion, &plan->criterion_capacity, (size_t)job.limit, sizeof *plan->criterion));
    used->criterion = job.criterion = plan->criterion;
    if (first)
        e->ops->upload(e, f->x.f, first);
    volute_status status = solve(f, &job);
    used->iterations = job.iterations;
    used->converged = job.converged;
    TRY(status);
    TRY(e->ops->download(e, f->x.f, asked->image));
    return plan_clock(plan, start, &used->solve_seconds);
}
