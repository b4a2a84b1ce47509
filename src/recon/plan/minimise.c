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
    if (job->diverged && m->h->segments.count)
        return fail(VOLUTE_ERROR_OPTION,
                    "the solve diverged, since the field is modelled too coarsely for penalties this weak; "
                    "lower --field-accuracy from %g, or raise --lambda1",
                    m->h->field.accuracy);
    plan->has_diverged = job->diverged;
    used->iterations = job->iterations;
    used->converged = job->converged && !job->diverged;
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

static volute_status solve_region(volute_plan *plan, const volute_options *options,
                                  const head_start_job *whole, solve_job *job, bool has_outside,
                                  cfloat *images)
{
    region_job where = {.dev = plan->device, .whole = whole->whole, .maps = *whole->maps};
    TRY(box_parse(option(options, OPTION_REGION)->text, plan->in.size, &where.wanted));
    for (int axis = 0; axis < 3; axis++)
        where.wanted.first[axis] += plan->corrected.in_force.grid[axis] / 2 - plan->in.size[axis] / 2;
    return region_solve(&plan->on_device.region, &where, job, has_outside, images);
}

volute_status plan_run_job(volute_plan *plan, const volute_options *options, const measurement *m, fit *f,
                           solve_job *job, cfloat *images)
{
    double began = now_seconds();
    engine *e = plan->on_device.e;
    bool has_region = option(options, OPTION_REGION)->present;
    /* A movie's start is a guess for its newer frames, and the caller's says nothing beyond the view. */
    bool has_outside =
        job->warm && m == &plan->frame && same_size(plan->in.size, plan->corrected.in_force.grid);
    const coil_maps *maps = option(options, OPTION_COIL_IMAGES)->choice ? &NO_MAPS : &plan->maps.in_use;
    head_start_job whole = {plan->device, f, maps, m->samples};
    TRY(head_start_give(&plan->on_device.head_start, &whole, job));
    volute_status status =
        has_region ? solve_region(plan, options, &whole, job, has_outside, images) : solve(f, job);
    plan->result.iterations = job->iterations;
    TRY(status);
    if (!has_region)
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
    TRY(plan_run_job(plan, options, &plan->frame, f, &job, image));
    plan->solved = plan->in.samples.version;
    plan->solved_transform = plan->frame.h->version;
    return VOLUTE_OK;
}
