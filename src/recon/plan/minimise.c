/* The Huber method. */
#include "core/memory.h"
#include "core/options.h"
#include "recon/calibrate/noise.h"
#include "recon/operator/buffers.h"
#include "recon/plan/state.h"

volute_status plan_record_solve(volute_plan *plan, const measurement *m, double energy, const solve_job *job)
{
    volute_result *used = &plan->result;
    double misfit = job->misfit;
    used->iterations = job->iterations;
    used->converged = job->converged;
    double power = pow(plan->calibration.noise / m->unit, 2), trusted = 0;
    if (!plan->calibration.measured.version)
        TRY(noise_estimate(m->samples, m->coils, sampling_of(m)->k, axes_in(m), sampling_of(m)->count,
                           &power));
    for (const fourier_member *member = m->h->members; member < m->h->members + m->h->count; member++)
        for (size_t l = 0; l < member->sampling.count; l++)
            trusted += member->sampling.trust ? member->sampling.trust[l] : 1;
    used->noise = sqrt(power) * m->unit / plan->corrected.gain;
    used->residual = misfit > 0 ? sqrt(misfit / (trusted * (double)m->coils * power)) : 0;
    used->residual_share = energy > 0 ? sqrt(misfit / energy) : 0;
    return VOLUTE_OK;
}

volute_status plan_describe_job(volute_plan *plan, const volute_options *options, const measurement *m,
                                solve_job *job)
{
    const calibration *c = &plan->calibration;
    bool coil_images = option(options, OPTION_COIL_IMAGES)->choice;
    double gain = plan_gain(plan, options);
    volute_result *used = &plan->result;
    hyper h = hyper_wants_tuning(options) && c->measured.version
                  ? c->tuned
                  : calibration_hyper(c, options, gain, coil_images);
    hyper_record(h, used);
    if (m == &plan->frame) { /* and not several frames */
        h.lambda_t = 0;
        h.alpha_t = 1;
    } else {
        used->lambda_t = h.lambda_t;
        used->alpha_t = h.alpha_t;
        used->frames_together = m->h->count;
    }
    used->scale = calibration_scale(c, options, gain);
    used->tolerance = hyper_tolerance(coil_images ? 1 : m->coils, m->h->count, options);
    *job = job_for(m, h, used->scale, "image");
    job->limit = (int)option(options, OPTION_ITERATIONS)->number;
    job->tolerance = used->tolerance;
    job->relaxes = !coil_images;
    TRY(grow(&plan->criterion, &plan->criterion_capacity, (size_t)job->limit, sizeof *plan->criterion));
    used->criterion = job->criterion = plan->criterion;
    return VOLUTE_OK;
}

volute_status plan_run_job(volute_plan *plan, const measurement *m, fit *f, solve_job *job, cfloat *images)
{
    double began = now_seconds();
    engine *e = plan->on_device.e;
    volute_status status = solve(f, job);
    plan->result.iterations = job->iterations;
    TRY(status);
    TRY(images_download(e, f->x.f, images));
    TRY(plan_record_solve(plan, m, f->energies[0], job));
    return plan_clock(plan, began, &plan->result.solve_seconds);
}

volute_status plan_minimise(volute_plan *plan, const volute_options *options, const cfloat *start,
                            cfloat *image)
{
    fit *f = &plan->on_device.fit;
    solve_job job;
    TRY(plan_ensure_fit(plan, option(options, OPTION_COIL_IMAGES)->choice));
    TRY(plan_describe_job(plan, options, &plan->frame, &job));
    job.warm = start != NULL;
    if (start)
        TRY(images_upload(f->op->e, f->x.f, start));
    TRY(plan_run_job(plan, &plan->frame, f, &job, image));
    plan->solved = plan->in.samples.version;
    plan->solved_transform = plan->frame.h->version;
    return VOLUTE_OK;
}
