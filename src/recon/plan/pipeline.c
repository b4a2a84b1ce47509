#include "recon/plan/pipeline.h"

#include "core/options.h"

void pipeline_begin(pipeline *r, volute_context *context)
{
    r->context = context;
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
}

bool pipeline_recovers(pipeline *r, volute_status status, int setbacks)
{
    hardware on = r->driver.whole.on;
    /* After these, an engine may be half made or may keep its failure. */
    if (status == VOLUTE_ERROR_DEVICE || status == VOLUTE_ERROR_MEMORY || status == VOLUTE_ERROR_SYSTEM)
        driver_free(&r->driver);
    if (status != VOLUTE_ERROR_DEVICE)
        return false;
    if (on.device->setbacks != setbacks) {
        context_log(r->context, VOLUTE_LOG_WARNING, "using the other FFT: %s", volute_last_error());
        return true;
    }
    on.device = context_device_after(r->context, on.device);
    if (on.device)
        driver_move(&r->driver, on);
    return on.device != NULL;
}
