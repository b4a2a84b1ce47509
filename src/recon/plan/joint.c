#include "recon/plan/joint.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "recon/calibrate/tune.h"
#include "recon/operator/buffers.h"
#include "recon/plan/state.h"

/* The scale puts bright pixels at 255, so in this unit they are near 4. */
double plan_joint_unit(const volute_plan *plan)
{
    return exp2(rint(log2(64 * plan->calibration.scale)));
}

size_t plan_joint_values(const volute_plan *plan, const volute_options *options)
{
    const size_t *grid = plan->corrected.in_force.grid;
    return voxels_in(grid) * (option(options, OPTION_COIL_IMAGES)->choice ? plan->frame.coils : 1);
}

void joint_frame_free(joint_frame *frame)
{
    release(&frame->sampling.k);
    release(&frame->sampling.trust);
    release(&frame->samples);
}

typedef struct {
    const volute_options *options;
    joint_frame *taken;
    const joint_job *job;
} errand;

static volute_status take_frame(volute_plan *plan, void *argument)
{
    const errand *asked = argument;
    joint_frame *frame = asked->taken;
    TRY(plan_ensure_frame(plan, asked->options));
    const measurement *m = &plan->frame;
    const sampling *s = sampling_of(m);
    size_t total = m->coils * s->count;
    joint_frame_free(frame);
    frame->sampling = (sampling){.count = s->count, .version = stamp_new()};
    TRY(replace_copy(&frame->sampling.k, s->k, axes_in(m) * s->count, sizeof *s->k));
    /* A frame that was dropped says nothing, and must not darken its neighbours. */
    if (total_power(m->samples, total) == 0 && !options_say_as_is(asked->options))
        TRY(ALLOCATE(frame->sampling.trust, s->count));
    else
        TRY(replace_copy(&frame->sampling.trust, s->trust, s->count, sizeof *s->trust));
    frame->sampling.trust_version = frame->sampling.trust ? stamp_new() : 0;
    TRY(ALLOCATE(frame->samples, total));
    double factor = m->unit / plan_joint_unit(plan);
    for (size_t i = 0; i < total; i++)
        frame->samples[i] = cscale(m->samples[i], factor);
    return VOLUTE_OK;
}

volute_status plan_take_frame(volute_plan *plan, const volute_options *options, joint_frame *frame)
{
    return plan_run(plan, take_frame, &(errand){options, frame, NULL});
}

static bool holds_the_same(const sampling *a, const sampling *b, size_t axes)
{
    return a->count == b->count && !a->trust == !b->trust &&
           memcmp(a->k, b->k, axes * a->count * sizeof *a->k) == 0 &&
           (!a->trust || memcmp(a->trust, b->trust, a->count * sizeof *a->trust) == 0);
}

/* Frames on the same arms get the same stamps, and so share G. */
volute_status plan_measure_jointly(volute_plan *plan, joint_frame *const *frames, size_t count,
                                   cfloat **samples, measurement *m)
{
    fourier *h = &plan->on_device.joint.h;
    SCOPED sampling *members = NULL;
    size_t coils = plan->frame.coils, total = 0;
    TRY(ALLOCATE(members, count));
    for (size_t i = 0; i < count; i++) {
        size_t twin = 0;
        members[i] = frames[i]->sampling;
        while (twin < i && !holds_the_same(&members[twin], &members[i], axes_in(&plan->frame)))
            twin++;
        members[i] = members[twin];
        total += coils * members[i].count;
    }
    TRY(ALLOCATE(*samples, total));
    for (size_t i = 0, at = 0; i < count; at += coils * members[i++].count)
        memcpy(*samples + at, frames[i]->samples, coils * members[i].count * sizeof **samples);
    *m = (measurement){h,
                       *samples,
                       coils,
                       plan_joint_unit(plan),
                       stamp_new(),
                       plan->frame.listener,
                       plan->in.aspect,
                       plan->in.readout};
    TIMED(plan_seconds, h->version,
          fourier_set(h, plan->on_device.e, members, count, &plan->corrected.field, plan->transform));
    return VOLUTE_OK;
}

volute_status plan_ensure_joint_fit(volute_plan *plan, const measurement *m, const coil_maps *maps,
                                    int problems)
{
    joint_part *part = &plan->on_device.joint;
    TIMED(psf_seconds, part->h.psf_made.version, fourier_ensure_psf(&part->h));
    TIMED(plan_seconds, part->op.made.version,
          encoding_set_apart(&part->op, &part->h, m->coils, maps, problems));
    TIMED(adjoint_seconds, part->fit.data_made.version,
          fit_set_data(&part->fit, &part->op.base, m->samples, m->version));
    TIMED(plan_seconds, part->fit.inverse.made.version, fit_prepare(&part->fit));
    return VOLUTE_OK;
}

static volute_status solve_jointly(volute_plan *plan, void *argument)
{
    const errand *asked = argument;
    const joint_job *job = asked->job;
    SCOPED cfloat *samples = NULL;
    measurement m;
    solve_job steps;
    fit *f = &plan->on_device.joint.fit;
    TRY(plan_ensure_frame(plan, asked->options));
    TRY(plan_measure_jointly(plan, job->frames, job->count, &samples, &m));
    bool for_coil_images = option(asked->options, OPTION_COIL_IMAGES)->choice;
    if (!for_coil_images)
        TRY(plan_ensure_maps(plan));
    TRY(plan_ensure_joint_fit(plan, &m, for_coil_images ? &NO_MAPS : &plan->maps.in_use, 1));
    TRY(plan_describe_job(plan, asked->options, &m, &steps));
    engine *e = plan->on_device.e;
    steps.penalty.closed = job->closed;
    if (job->limit) {
        steps.limit = job->limit;
        TRY(grow(&plan->criterion, &plan->criterion_capacity, (size_t)job->limit, sizeof *plan->criterion));
        plan->result.criterion = steps.criterion = plan->criterion;
    }
    steps.deadline = job->deadline;
    steps.warm = job->warm;
    if (job->warm)
        TRY(images_upload(e, f->x.f, job->solutions));
    if (job->anchor) {
        TRY(batch_ensure(e, &f->x.anchor, 1, f->op->coils));
        TRY(images_upload(e, f->x.anchor, job->anchor));
    } else {
        batch_free(e, &f->x.anchor);
    }
    return plan_run_job(plan, asked->options, &m, f, &steps, job->solutions);
}

volute_status plan_solve_jointly(volute_plan *plan, const volute_options *options, const joint_job *job)
{
    return plan_run(plan, solve_jointly, &(errand){options, NULL, job});
}

/* A sample's area is what it has among those of all the frames. */
static volute_status share_out_areas(volute_plan *plan, const joint_job *job, density *areas)
{
    SCOPED float *k = NULL;
    SCOPED float *trust = NULL;
    SCOPED_BY(fourier_free) fourier all = {0};
    size_t total = 0, axes = axes_in(&plan->frame);
    for (size_t i = 0; i < job->count; i++)
        total += job->frames[i]->sampling.count;
    TRY(ALLOCATE(k, axes * total));
    TRY(ALLOCATE(trust, total));
    for (size_t i = 0, at = 0; i < job->count; i++) {
        const sampling *s = &job->frames[i]->sampling;
        memcpy(k + axes * at, s->k, axes * s->count * sizeof *k);
        for (size_t l = 0; l < s->count; l++)
            trust[at++] = s->trust ? s->trust[l] : 1;
    }
    TRY(fourier_set(&all, plan->on_device.e, &(sampling){k, NULL, total, stamp_new(), trust, stamp_new()}, 1,
                    &(field_map){0}, plan->transform));
    return density_estimate(areas, &all, DENSITY_ROUGH);
}

static volute_status tune_jointly(volute_plan *plan, void *argument)
{
    const errand *asked = argument;
    SCOPED cfloat *samples = NULL;
    SCOPED_BY(density_free) density areas = {0};
    measurement m;
    if (!calibration_needs_tuning(&plan->calibration, asked->options))
        return VOLUTE_OK;
    TRY(plan_ensure_frame(plan, asked->options));
    TRY(share_out_areas(plan, asked->job, &areas));
    TRY(plan_measure_jointly(plan, asked->job->frames, asked->job->count, &samples, &m));
    return plan_tune(plan, asked->options, &m, areas.weights);
}

volute_status plan_tune_jointly(volute_plan *plan, const volute_options *options, joint_frame *const *frames,
                                size_t count)
{
    return plan_run(plan, tune_jointly,
                    &(errand){options, NULL, &(joint_job){.frames = frames, .count = count}});
}
