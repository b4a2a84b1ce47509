#include "recon/plan/pipeline.h"

#include "core/options.h"
#include "core/text.h"

void pipeline_begin(pipeline *r, volute_context *context)
{
    r->context = context;
    APPEND(r->fallback, "%s", context->fallback);
    scratch_lift_if_old(&context->chosen->scratch);
    driver_move(&r->driver, (hardware){context->chosen, context->threads, context->threads});
}

void pipeline_free(pipeline *r)
{
    driver_free(&r->driver);
    calibration_free(&r->calibration);
    shared_release(&r->given_maps.values);
    shared_release(&r->mixed_maps.values);
    field_assign(&r->given_field, (field_map){0});
    field_assign(&r->smoothed.field, (field_map){0});
}

void pipeline_set_threads(pipeline *r, const volute_options *options)
{
    hardware on = r->driver.whole.on;
    on.threads = (int)option_number_or(options, OPTION_THREADS, on.threads);
    driver_move(&r->driver, on);
}

void pipeline_configure(pipeline *r, const volute_options *options)
{
    bool automatic =
        option(options, OPTION_COMPRESS)->choice == 0 && !option(options, OPTION_COIL_IMAGES)->choice;
    r->keep_coils =
        (size_t)option_number_or(options, OPTION_COMPRESS, automatic ? KEEP_AUTOMATIC : VOLUTE_MAX_COILS);
    r->transform = (size_t)option(options, OPTION_TRANSFORM)->choice;
    r->field_accuracy = option(options, OPTION_FIELD_ACCURACY)->number;
    pipeline_set_threads(r, options);
}

volute_status pipeline_keep(pipeline *r, const calibration *from)
{
    if (!from->mixed.version)
        return fail(VOLUTE_ERROR_INPUT, "that plan has no calibration; load samples into it first");
    calibration_assign(&r->calibration, from);
    r->keeps_calibration = true;
    return VOLUTE_OK;
}

void pipeline_describe(const pipeline *r, volute_result *result)
{
    const solver *s = &r->driver.whole;
    const encoding *op = &s->op;
    double *seconds[STAGES] = {&result->plan_seconds,  &result->psf_seconds,  &result->adjoint_seconds,
                               &result->scale_seconds, &result->maps_seconds, &result->repair_seconds,
                               &result->tune_seconds,  &result->solve_seconds};
    for (int stage = 0; stage < STAGES; stage++)
        *seconds[stage] = r->driver.clock.seconds[stage];
    result->device = &s->on.device->info;
    result->transform = op->transforms.period && op->transforms.at->path.exact ? "exact" : "nufft";
    result->fft = op->e ? op->e->fft : NULL;
    result->threads = op->e ? MIN(s->on.threads, op->e->most_threads) : 0;
    if (!op->e && r->released.device == result->device) {
        result->transform = r->released.transform;
        result->fft = r->released.fft;
        result->threads = r->released.threads;
    }
}

void pipeline_release(pipeline *r)
{
    volute_result described = {0};
    pipeline_describe(r, &described);
    r->released = described;
    driver_free(&r->driver);
}

volute_status pipeline_warn_of_fallback(const pipeline *r, finding_list *list)
{
    const volute_finding *listed = NULL;
    for (size_t i = 0; (listed = finding_at(*list, i)); i++)
        if (strcmp(listed->kind, "fallback") == 0)
            return VOLUTE_OK;
    return r->fallback[0] ? WARN(list, "fallback", "%s", r->fallback) : VOLUTE_OK;
}

attempt pipeline_attempt(const pipeline *r, bool is_repeated)
{
    const device *dev = r->driver.whole.on.device;
    return (attempt){dev->setbacks, dev->scratch.bytes, is_repeated};
}

/* Says whether the same work will now take less memory. Another thread may have lowered the limit too. */
static bool economises(device *dev, attempt before)
{
    scratch_lower(&dev->scratch);
    return !before.was_empty || dev->scratch.bytes != before.scratch_bytes;
}

bool pipeline_recovers(pipeline *r, volute_status status, attempt before)
{
    hardware on = r->driver.whole.on;
    bool is_short = is_shortage(status);
    /* After these, an engine may be half made or may keep its failure. */
    if (status == VOLUTE_ERROR_DEVICE || status == VOLUTE_ERROR_MEMORY || status == VOLUTE_ERROR_SYSTEM)
        driver_free(&r->driver);
    if (status != VOLUTE_ERROR_DEVICE)
        return false;
    if (is_short && economises(on.device, before) && r->on_shortage != SHORTAGE_FAILS_FIRST)
        return true;
    if (is_short && r->on_shortage != SHORTAGE_LEAVES)
        return false;
    if (!is_short && on.device->setbacks != before.setbacks) {
        context_log(r->context, VOLUTE_LOG_WARNING, "using the other FFT: %s", volute_last_error());
        return true;
    }
    on.device = context_device_after(r->context, on.device, r->fallback);
    if (on.device)
        driver_move(&r->driver, on);
    return on.device != NULL;
}
