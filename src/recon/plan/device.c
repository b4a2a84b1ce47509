/* A plan's part on its device: the engine, the transform, and the move to another after a failure. */
#include <string.h>

#include "core/memory.h"
#include "recon/operator/buffers.h"
#include "recon/plan/state.h"

static void drop_engine(device_part *part)
{
    region_free(&part->region);
    head_start_free(&part->head_start);
    fit_free(&part->joint.fit);
    encoding_free(&part->joint.op);
    fourier_free(&part->joint.h);
    fit_free(&part->fit);
    encoding_free(&part->op);
    density_free(&part->rough);
    density_free(&part->fine);
    fourier_free(&part->h);
    if (part->e)
        part->e->ops->engine_destroy(part->e);
    part->e = NULL;
}

void plan_leave_device(volute_plan *plan)
{
    coarse_scan_free(&plan->on_device.coarse);
    drop_engine(&plan->on_device);
}

void plan_move_to(volute_plan *plan, device *dev)
{
    if (dev != plan->device)
        plan_leave_device(plan);
    plan->device = dev;
}

volute_status plan_clock(volute_plan *plan, double start, double *seconds)
{
    engine *e = plan->on_device.e;
    TRY(e->ops->finish(e));
    *seconds += now_seconds() - start;
    return VOLUTE_OK;
}

static volute_status attempt(volute_plan *plan, plan_task *task, void *argument)
{
    volute_status status = task(plan, argument);
    /* After these, the engine may be half made or may keep its failure. */
    if (status == VOLUTE_ERROR_DEVICE || status == VOLUTE_ERROR_MEMORY || status == VOLUTE_ERROR_SYSTEM)
        plan_leave_device(plan);
    return status;
}

volute_status plan_run(volute_plan *plan, plan_task *task, void *argument)
{
    if (plan->result_is_final)
        plan->result = (volute_result){0};
    plan->result_is_final = false;
    volute_status status = VOLUTE_OK;
    for (device *next = plan->device; next;) {
        plan_move_to(plan, next);
        int setbacks = next->setbacks;
        status = attempt(plan, task, argument);
        if (status == VOLUTE_ERROR_DEVICE && next->setbacks != setbacks)
            context_log(plan->context, VOLUTE_LOG_WARNING, "using the other FFT: %s", volute_last_error());
        else
            next = status == VOLUTE_ERROR_DEVICE ? context_device_after(plan->context, next) : NULL;
    }
    const device_part *part = &plan->on_device;
    plan->result.device = &plan->device->info;
    plan->result.transform = part->h.count && part->h.members->path.exact ? "exact" : "nufft";
    plan->result.fft = part->e ? part->e->fft : NULL;
    plan->result.segments = part->h.segments.count;
    plan->result.field_error = part->h.segments.error;
    plan->result.threads = part->e ? MIN(plan->threads, part->e->most_threads) : 0;
    return status;
}

static volute_status set_transform(volute_plan *plan, const size_t grid[3], const sampling *s,
                                   const field_map *field)
{
    device_part *part = &plan->on_device;
    image_shape shape = shape_for(grid);
    if (part->e && memcmp(&part->e->shape, &shape, sizeof shape) != 0)
        drop_engine(part);
    if (!part->e)
        TRY(plan->device->ops->engine_create(&part->e, plan->device, shape,
                                             MAX(plan->threads, plan->context->threads)));
    part->e->threads = MIN(plan->threads, part->e->most_threads);
    return fourier_set(&part->h, part->e, s, 1, field, plan->transform);
}

volute_status plan_set_transform(volute_plan *plan, const size_t grid[3], const sampling *s, field_map field,
                                 bool with_decay)
{
    field.decay = with_decay ? field.decay : NULL;
    TIMED(plan_seconds, plan->on_device.h.version, set_transform(plan, grid, s, &field));
    return VOLUTE_OK;
}

volute_status plan_set_plain_transform(volute_plan *plan, bool with_decay)
{
    const plan_inputs *in = &plan->in;
    sampling s = {.k = in->k, .count = in->count, .version = in->k_version};
    return plan_set_transform(plan, in->size, &s, in->field, with_decay);
}

volute_status plan_ensure_psf(volute_plan *plan)
{
    fourier *h = &plan->on_device.h;
    TIMED(psf_seconds, h->psf_made.version, fourier_ensure_psf(h));
    return VOLUTE_OK;
}
