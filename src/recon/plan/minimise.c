/* The Huber method. */
#include "core/memory.h"
#include "core/options.h"
#include "recon/calibrate/noise.h"
#include "recon/plan/state.h"

static volute_status record_residual(volute_plan *plan, double misfit)
{
    const measurement *m = &plan->frame;
    const sampling *s = sampling_of(m);
    volute_result *used = &plan->result;
    double power = pow(plan->calibration.noise / m->unit, 2), trusted = 0,
           energy = plan->on_device.fit.energy;
    if (!plan->calibration.measured.version)
        TRY(noise_estimate(m->samples, m->coils, s->k, s->count, &power));
    for (size_t l = 0; l < s->count; l++)
        trusted += s->trust ? s->trust[l] : 1;
    used->noise = sqrt(power) * m->unit / plan->corrected.gain;
    used->residual = misfit > 0 ? sqrt(misfit / (trusted * (double)m->coils * power)) : 0;
    used->residual_share = energy > 0 ? sqrt(misfit / energy) : 0;
    plan->solved = plan->in.samples.version;
    plan->solved_transform = m->h->version;
    return VOLUTE_OK;
}

volute_status plan_minimise(volute_plan *plan, const volute_options *options, const cfloat *start,
                            cfloat *image)
{
    const calibration *c = &plan->calibration;
    bool coil_images = option(options, OPTION_COIL_IMAGES)->choice;
    TRY(plan_ensure_fit(plan, coil_images));

    double began = now_seconds(), gain = plan_gain(plan, options);
    engine *e = plan->on_device.e;
    fit *f = &plan->on_device.fit;
    volute_result *used = &plan->result;
    hyper h = hyper_wants_tuning(options) && c->measured.version
                  ? c->tuned
                  : calibration_hyper(c, options, gain, coil_images);
    hyper_record(h, used);
    used->scale = calibration_scale(c, options, gain);
    used->tolerance = hyper_tolerance(coil_images ? 1 : plan->frame.coils, options);
    solve_job job = job_for(&plan->frame, h, used->scale, "image");
    job.limit = (int)option(options, OPTION_ITERATIONS)->number;
    job.tolerance = used->tolerance;
    job.relaxes = !coil_images;
    job.warm = start != NULL;
    TRY(grow(&plan->criterion, &plan->criterion_capacity, (size_t)job.limit, sizeof *plan->criterion));
    used->criterion = job.criterion = plan->criterion;
    if (start)
        e->ops->upload(e, f->x.f, start);
    volute_status status = solve(f, &job);
    used->iterations = job.iterations;
    used->converged = job.converged;
    TRY(status);
    TRY(e->ops->download(e, f->x.f, image));
    TRY(record_residual(plan, job.misfit));
    return plan_clock(plan, began, &used->solve_seconds);
}
