#include "recon/plan/batch.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "recon/operator/buffers.h"
#include "recon/plan/joint.h"
#include "recon/plan/state.h"

size_t batch_size_for(const volute_context *context, const volute_scan_info *frame,
                      const volute_options *options, double share)
{
    const device *dev = context->chosen;
    if (option(options, OPTION_METHOD)->choice != METHOD_HUBER || option(options, OPTION_REGION)->present)
        return 1;
    /* The CPU does better with a frame on each core, and a volume fills any device. */
    if (strcmp(dev->info.kind, "native") == 0 || frame->size[2] > 1)
        return (size_t)option_number_or(options, OPTION_BATCH, 1);
    /* The largest buffer is the frames' maps, or else G's spectra. The grid may grow by half on each side. */
    double largest = 2.25 * (double)(frame->size[0] * frame->size[1] * MAX(frame->coils, 2) * sizeof(cfloat));
    double fitting = fmin(share * (double)dev->info.memory_bytes / (double)frame->plan_bytes,
                          (double)dev->max_allocation / largest);
    return (size_t)option_number_or(options, OPTION_BATCH, clamp(fitting, 1, MAX_PROBLEMS));
}

typedef struct {
    const volute_options *options;
    volute_plan *const *plans;
    size_t count;
    cfloat *solutions;
} errand;

static volute_status prepare(volute_plan *plan, void *options)
{
    TRY(plan_ensure_calibration(plan, options));
    return option(options, OPTION_COIL_IMAGES)->choice ? VOLUTE_OK : plan_ensure_maps(plan);
}

static bool same_values(const void *a, const void *b, size_t bytes)
{
    return a && b ? memcmp(a, b, bytes) == 0 : a == b;
}

/* A batch has one grid, one number of coils, one field and one transform. */
static bool go_together(const volute_plan *a, const volute_plan *b)
{
    const field_map *f = &a->corrected.field, *g = &b->corrected.field;
    size_t bytes = voxels_of(a->on_device.e->shape) * sizeof(float);
    return a->device == b->device && a->frame.coils == b->frame.coils &&
           has_maps(&a->maps.in_use) == has_maps(&b->maps.in_use) &&
           same_values(&a->on_device.e->shape, &b->on_device.e->shape, sizeof(image_shape)) &&
           same_values(f->hertz, g->hertz, bytes) && same_values(f->decay, g->decay, bytes) &&
           (!field_is_set(f) || (f->readout == g->readout && f->first_seconds == g->first_seconds &&
                                 f->dwell_seconds == g->dwell_seconds));
}

static bool same_maps(const coil_maps *a, const coil_maps *b, size_t values)
{
    const coarse_images *c = &a->coarse;
    return same_values(a->values, b->values, values * sizeof(cfloat)) &&
           same_values(c->values, b->coarse.values,
                       (size_t)(c->nx * c->ny * c->nz * c->coils) * sizeof(cfloat));
}

static volute_status set_fit(volute_plan *first, const errand *job, coil_maps maps[MAX_PROBLEMS],
                             cfloat **samples)
{
    joint_frame frames[MAX_PROBLEMS], *listed[MAX_PROBLEMS];
    measurement m;
    for (size_t i = 0; i < job->count; i++) {
        const volute_plan *plan = job->plans[i];
        frames[i] = (joint_frame){plan->sampling, (cfloat *)plan->frame.samples};
        listed[i] = &frames[i];
        maps[i] = option(job->options, OPTION_COIL_IMAGES)->choice ? NO_MAPS : plan->maps.in_use;
        if (i && same_maps(&maps[i], maps, plan->frame.coils * voxels_of(first->on_device.e->shape)))
            maps[i] = maps[0];
    }
    TRY(plan_measure_jointly(first, listed, job->count, samples, &m));
    return plan_ensure_joint_fit(first, &m, maps, (int)job->count);
}

static volute_status solve_batch(volute_plan *first, void *argument)
{
    errand *job = argument;
    solve_job steps[MAX_PROBLEMS];
    coil_maps maps[MAX_PROBLEMS];
    SCOPED cfloat *samples = NULL;
    fit *f = &first->on_device.joint.fit;
    TRY(prepare(first, (void *)job->options));
    TRY(set_fit(first, job, maps, &samples));
    engine *e = first->on_device.e;
    for (size_t i = 0; i < job->count; i++)
        TRY(plan_describe_job(job->plans[i], job->options, &job->plans[i]->frame, &steps[i]));
    double began = now_seconds();
    batch_free(e, &f->x.anchor);
    TRY(head_start_give(&first->on_device.head_start, &(head_start_job){first->device, f, maps, samples},
                        steps));
    TRY(solve(f, steps));
    release(&job->solutions);
    TRY(ALLOCATE(job->solutions, job->count * plan_joint_values(first, job->options)));
    TRY(images_download(e, f->x.f, job->solutions));
    for (size_t i = 0; i < job->count; i++)
        TRY(plan_record_solve(job->plans[i], &job->plans[i]->frame, f->energies[i], &steps[i]));
    return plan_clock(first, began, &first->result.solve_seconds);
}

static volute_status solve_run(volute_plan *const *plans, size_t count, const volute_options *options,
                               cfloat *const *images)
{
    if (count == 1)
        return volute_plan_solve(plans[0], options, NULL, images[0]);
    errand job = {options, plans, count, NULL};
    volute_status status = plan_run(plans[0], solve_batch, &job);
    SCOPED cfloat *solutions = job.solutions;
    TRY(status);
    for (size_t i = 0; i < count; i++) {
        volute_plan *plan = plans[i];
        volute_result result = plan->result;
        plan_move_to(plan, plans[0]->device);
        TRY(plan_adopt_solution(plan, options, solutions + i * plan_joint_values(plan, options),
                                plan->frame.unit, &result, images[i]));
        plan->result.batch = count;
        plan->result.fft = plans[0]->result.fft;
    }
    return VOLUTE_OK;
}

volute_status plans_solve(volute_plan *const *plans, size_t count, const volute_options *options,
                          cfloat *const *images)
{
    for (size_t i = 0; i < count && count > 1; i++)
        TRY(plan_run(plans[i], prepare, (void *)options));
    for (size_t first = 0, end = 1; first < count; first = end++) {
        while (end < count && go_together(plans[first], plans[end]))
            end++;
        TRY(solve_run(plans + first, end - first, options, images + first));
    }
    return VOLUTE_OK;
}
