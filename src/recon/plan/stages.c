/* From a plan's inputs to a fit that is ready to solve, one stage after another. No stage calls a later one.
 */
#include "core/memory.h"
#include "core/options.h"
#include "recon/calibrate/maps.h"
#include "recon/calibrate/tune.h"
#include "recon/operator/buffers.h"
#include "recon/plan/state.h"

void plan_leave_device(volute_plan *plan)
{
    device_part *part = &plan->on_device;
    coarse_scan_free(&part->coarse);
    fit_free(&part->fit);
    encoding_free(&part->op);
    density_free(&part->rough);
    density_free(&part->fine);
    fourier_free(&part->h);
    if (part->e)
        part->e->ops->engine_destroy(part->e);
    part->e = NULL;
}

volute_status plan_clock(volute_plan *plan, double start, double *seconds)
{
    engine *e = plan->on_device.e;
    TRY(e->ops->finish(e));
    *seconds += now_seconds() - start;
    return VOLUTE_OK;
}

/* Makes the `call`, and adds its time to that field of the result if it changed `version`. */
#define TIMED(seconds, version, call)                                                                        \
    do {                                                                                                     \
        stamp before_ = (version);                                                                           \
        double start_ = now_seconds();                                                                       \
        TRY(call);                                                                                           \
        if ((version) != before_)                                                                            \
            TRY(plan_clock(plan, start_, &plan->result.seconds));                                            \
    } while (0)

static volute_status ensure_engine(volute_plan *plan)
{
    device_part *part = &plan->on_device;
    double start = now_seconds();
    if (!part->e) {
        TRY(plan->device->ops->engine_create(&part->e, plan->device, plane_shape(plan->in.nx, plan->in.ny),
                                             MAX(plan->threads, plan->context->threads)));
        TRY(plan_clock(plan, start, &plan->result.plan_seconds));
    }
    part->e->threads = MIN(plan->threads, part->e->most_threads);
    return VOLUTE_OK;
}

static volute_status attempt(volute_plan *plan, plan_task *task, void *argument)
{
    volute_status status = ensure_engine(plan);
    if (status == VOLUTE_OK)
        status = task(plan, argument);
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
    device *fallback = plan->context->fallback;
    volute_status status = attempt(plan, task, argument);
    if (status == VOLUTE_ERROR_DEVICE && fallback && plan->device != fallback) {
        context_log(plan->context, VOLUTE_LOG_WARNING, "using the CPU: %s", volute_last_error());
        plan->device = fallback;
        status = attempt(plan, task, argument);
    }
    const device_part *part = &plan->on_device;
    plan->result.device = &plan->device->info;
    plan->result.transform = part->h.count && part->h.members->exact ? "exact" : "nufft";
    plan->result.segments = part->h.segments.count;
    plan->result.field_error = part->h.segments.error;
    plan->result.threads = part->e ? MIN(plan->threads, part->e->most_threads) : 0;
    return status;
}

volute_status plan_ensure_transform(volute_plan *plan, bool with_decay)
{
    device_part *part = &plan->on_device;
    sampling s = {.k = plan->in.k, .count = plan->in.count, .version = plan->in.k_version};
    field_map field = plan->in.field;
    field.decay = with_decay ? field.decay : NULL;
    TIMED(plan_seconds, part->h.version, fourier_set(&part->h, part->e, &s, 1, &field, plan->transform));
    return VOLUTE_OK;
}

volute_status plan_ensure_psf(volute_plan *plan)
{
    fourier *h = &plan->on_device.h;
    TRY(plan_ensure_transform(plan, true));
    TIMED(psf_seconds, h->psf_made.version, fourier_ensure_psf(h));
    return VOLUTE_OK;
}

static volute_status make_room_for_maps(volute_plan *plan, bool has_own)
{
    plan_maps *maps = &plan->maps;
    maps->in_use = NO_MAPS;
    maps->made.version = 0;
    release(&maps->own);
    return has_own ? ALLOCATE(maps->own, plan->frame.coils * inputs_pixels(&plan->in)) : VOLUTE_OK;
}

static void use_maps(plan_maps *maps, const cfloat *values, double gain)
{
    mark_made(&maps->made);
    maps->in_use = (coil_maps){values, gain, maps->made.version};
}

volute_status plan_ensure_given_maps(volute_plan *plan)
{
    const coil_mix *m = &plan->calibration.coils;
    const coil_input *given = &plan->in.maps;
    size_t pixels = inputs_pixels(&plan->in);
    if (!given->values ||
        !IS_STALE(&plan->maps.made, given->version, m->mix ? plan->calibration.mixed.version : 0))
        return VOLUTE_OK;
    TRY(make_room_for_maps(plan, m->mix));
    if (m->mix)
        mix_coils(m->mix, m->kept, m->coils, given->values, pixels, 1, plan->maps.own, plan->threads);
    const cfloat *values = m->mix ? plan->maps.own : given->values;
    use_maps(&plan->maps, values, fmax(maps_gain(values, m->kept, pixels), 1e-20));
    return VOLUTE_OK;
}

volute_status plan_maps_from_images(volute_plan *plan, const cfloat *images, cfloat *combined)
{
    TRY(make_room_for_maps(plan, true));
    TRY(maps_estimate(images, plan->frame.coils, plan->on_device.e->shape, plan->calibration.coils.reference,
                      plan->threads, plan->maps.own));
    maps_combine(images, plan->maps.own, plan->frame.coils, inputs_pixels(&plan->in), combined);
    plan->maps.samples = plan->frame.version;
    return VOLUTE_OK;
}

static volute_status ensure_fit_with(volute_plan *plan, coil_maps maps)
{
    device_part *part = &plan->on_device;
    const measurement *frame = &plan->frame;
    TRY(plan_ensure_psf(plan));
    TIMED(plan_seconds, part->op.made.version, encoding_set(&part->op, &part->h, frame->coils, maps));
    TIMED(adjoint_seconds, part->fit.data_made.version,
          fit_set_data(&part->fit, &part->op.base, frame->samples, frame->version));
    TIMED(plan_seconds, part->fit.inverse.made.version, fit_prepare(&part->fit));
    return VOLUTE_OK;
}

/* The maps follow from the data alone, so that they stay the same whatever is solved for with them. */
static volute_status ensure_estimate(volute_plan *plan)
{
    if (!IS_STALE(&plan->maps.estimated, plan->frame.version, plan->in.field.version))
        return VOLUTE_OK;
    SCOPED_BY(centre_free) kspace_centre centre = {0};
    TRY(centre_add(&centre, &plan->frame, 0));
    TRY(coarse_maps_estimate(&plan->maps.estimate, &plan->on_device.coarse, plan->device, &centre,
                             plan->transform, plan->calibration.coils.reference, plan->frame.listener));
    return mark_made(&plan->maps.estimated);
}

const coarse_maps *plan_own_estimate(const volute_plan *plan)
{
    derived probe = plan->maps.estimated;
    return IS_STALE(&probe, plan->frame.version, plan->in.field.version) ? NULL : &plan->maps.estimate;
}

static volute_status ensure_enlarged(volute_plan *plan, const coarse_maps *coarse)
{
    plan->maps.samples = plan->frame.version;
    if (!IS_STALE(&plan->maps.made, coarse->version))
        return VOLUTE_OK;
    TRY(make_room_for_maps(plan, true));
    TRY(coarse_maps_enlarge(coarse, plan->in.nx, plan->in.ny, plan->threads, plan->maps.own));
    use_maps(&plan->maps, plan->maps.own, 1);
    return VOLUTE_OK;
}

static volute_status ensure_maps(volute_plan *plan)
{
    if (plan->in.maps.values)
        return plan_ensure_given_maps(plan);
    if (plan->frame.coils == 1)
        return make_room_for_maps(plan, false);
    bool is_shared = plan->maps.shared == plan->frame.version;
    if (!is_shared)
        TIMED(maps_seconds, plan->maps.estimated.version, ensure_estimate(plan));
    TIMED(maps_seconds, plan->maps.made.version,
          ensure_enlarged(plan, is_shared ? &plan->maps.of_group : &plan->maps.estimate));
    return VOLUTE_OK;
}

double plan_gain(const volute_plan *plan, const volute_options *options)
{
    return plan->in.maps.values && !option(options, OPTION_COIL_IMAGES)->choice ? plan->maps.in_use.gain : 1;
}

static volute_status ensure_tuning(volute_plan *plan, const volute_options *options)
{
    calibration *c = &plan->calibration;
    bool is_starved = false;
    if (option(options, OPTION_COIL_IMAGES)->choice)
        return fail(VOLUTE_ERROR_OPTION, "--tune works on the combined image, and so not with --coil-images");
    if (!plan->keeps_calibration)
        c->tuned_field = plan->in.field.version;
    TRY(ensure_maps(plan));
    TIMED(tune_seconds, c->tuning.version,
          calibration_tune(c, &plan->frame, plan->maps.in_use, &plan->on_device.rough, options,
                           plan_gain(plan, options), &is_starved));
    if (is_starved)
        context_log(plan->context, VOLUTE_LOG_WARNING,
                    "too few samples to tune on; the automatic values stay");
    return VOLUTE_OK;
}

volute_status plan_ensure_calibration(volute_plan *plan, const volute_options *options)
{
    calibration *c = &plan->calibration;
    bool huber = option(options, OPTION_METHOD)->choice == METHOD_HUBER,
         needs_maps = plan->frame.coils > 1 && !plan->in.maps.values;
    TRY(plan_ensure_transform(plan, huber));
    TRY(plan_ensure_given_maps(plan));
    if (needs_maps || (huber && (hyper_has_free(options) || isnan(option(options, OPTION_SCALE)->number))))
        TIMED(scale_seconds, c->measured.version,
              calibration_measure(c, &plan->frame, &plan->on_device.rough, needs_maps));
    return huber && c->measured.version && hyper_wants_tuning(options) ? ensure_tuning(plan, options)
                                                                       : VOLUTE_OK;
}

volute_status plan_ensure_fit(volute_plan *plan, bool for_coil_images)
{
    if (for_coil_images)
        return ensure_fit_with(plan, NO_MAPS);
    TRY(ensure_maps(plan));
    return ensure_fit_with(plan, plan->maps.in_use);
}
