/* A plan's life cycle, and the calls that only give it something or ask for something. */
#include <string.h>

#include "core/footprint.h"
#include "core/memory.h"
#include "core/options.h"
#include "recon/plan/state.h"

static volute_status work_ahead(volute_plan *plan, void *argument)
{
    (void)argument;
    /* With a field, the readout may be about to change too. */
    if (field_is_set(&plan->in.field))
        return VOLUTE_OK;
    TRY(plan_set_plain_transform(plan, false));
    return plan->expects_huber ? plan_ensure_psf(plan) : VOLUTE_OK;
}

volute_status volute_plan_set_trajectory(volute_plan *plan, const float *k, size_t count)
{
    TRY(inputs_set_trajectory(&plan->in, k, count));
    return plan_run(plan, work_ahead, NULL);
}

volute_status volute_plan_set_readout(volute_plan *plan, size_t readout)
{
    return inputs_set_readout(&plan->in, readout);
}

volute_status volute_plan_set_voxel(volute_plan *plan, const double *voxel)
{
    return inputs_set_voxel(&plan->in, voxel);
}

volute_status volute_plan_set_weights(volute_plan *plan, const float *weights)
{
    return inputs_set_weights(&plan->in, weights);
}

volute_status volute_plan_set_field(volute_plan *plan, const float *hertz, const float *r2star,
                                    size_t readout, double first_seconds, double dwell_seconds)
{
    return inputs_set_field(&plan->in, hertz, r2star, readout, first_seconds, dwell_seconds);
}

volute_status volute_plan_set_maps(volute_plan *plan, const volute_complex *maps, size_t coils)
{
    inputs_forget_samples(&plan->in);
    return inputs_set_maps(&plan->in, maps, coils);
}

volute_status volute_plan_set_noise(volute_plan *plan, const volute_complex *covariance, size_t coils)
{
    TRY(inputs_set_noise(&plan->in, covariance, coils));
    inputs_forget_samples(&plan->in);
    return VOLUTE_OK;
}

/* A plan can change its mind about these from one load to the next. */
static void take_options(volute_plan *plan, const volute_options *options)
{
    bool automatic =
        option(options, OPTION_COMPRESS)->choice == 0 && !option(options, OPTION_COIL_IMAGES)->choice;
    plan->keep_coils =
        (size_t)option_number_or(options, OPTION_COMPRESS, automatic ? KEEP_AUTOMATIC : VOLUTE_MAX_COILS);
    plan->threads = (int)option_number_or(options, OPTION_THREADS, plan->threads);
    plan->transform = option(options, OPTION_TRANSFORM)->choice;
    plan->in.field.accuracy = option(options, OPTION_FIELD_ACCURACY)->number;
    plan->expects_huber = option(options, OPTION_METHOD)->choice == METHOD_HUBER;
    plan->expects_repairs = !options_say_as_is(options);
}

static volute_status create_empty(volute_plan **plan, volute_context *context, int dimensions,
                                  const size_t *size)
{
    plan_inputs in = {0};
    *plan = NULL;
    TRY(inputs_set_size(&in, dimensions, size));
    TRY(ALLOCATE(*plan, 1));
    **plan = (volute_plan){.context = context,
                           .device = context->chosen,
                           .threads = context->threads,
                           .in = in,
                           .calibration.scale = 1,
                           .maps.in_use = NO_MAPS};
    return VOLUTE_OK;
}

volute_status volute_plan_create(volute_plan **plan, volute_context *context, int dimensions,
                                 const size_t *size, const float *k, size_t count,
                                 const volute_options *options)
{
    TRY(create_empty(plan, context, dimensions, size));
    take_options(*plan, options);
    volume_job least = {(*plan)->in.size, 1, 1, count, 1, true, false, false};
    volute_status status = check_volume_fits(&least, options, false);
    status = status == VOLUTE_OK ? volute_plan_set_trajectory(*plan, k, count) : status;
    if (status != VOLUTE_OK) {
        volute_plan_destroy(*plan);
        *plan = NULL;
    }
    return status;
}

volute_status plan_aim(volute_plan **plan, volute_context *context, const size_t *size, const float *k,
                       size_t count, const volute_options *options)
{
    volute_plan *old = *plan;
    if (!old || old->context != context || !same_size(old->in.size, size)) {
        volute_plan_destroy(old);
        TRY(create_empty(plan, context, (int)axes_for(size), size));
    }
    take_options(*plan, options);
    const plan_inputs *in = &(*plan)->in;
    bool same = in->k && in->count == count && memcmp(in->k, k, axes_for(size) * count * sizeof *k) == 0;
    return same ? VOLUTE_OK : inputs_set_trajectory(&(*plan)->in, k, count);
}

void volute_plan_destroy(volute_plan *plan)
{
    if (!plan)
        return;
    plan_leave_device(plan);
    inputs_free(&plan->in);
    calibration_free(&plan->calibration);
    free(plan->maps.own);
    coarse_maps_free(&plan->maps.estimate);
    coarse_maps_free(&plan->maps.of_group);
    free(plan->criterion);
    corrected_free(&plan->corrected);
    free(plan->trust);
    free(plan->solution);
    free(plan->cautions);
    free(plan);
}

volute_status plan_set_cautions(volute_plan *plan, const caution *cautions, size_t count)
{
    plan->caution_count = 0;
    TRY(replace_copy(&plan->cautions, count ? cautions : NULL, count, sizeof *cautions));
    plan->caution_count = count;
    return VOLUTE_OK;
}

void volute_plan_set_progress(volute_plan *plan, volute_progress_fn *progress, void *user)
{
    plan->frame.listener = (listener){progress, user};
}

const volute_result *volute_plan_result(const volute_plan *plan)
{
    return &plan->result;
}

const volute_profile_entry *volute_plan_profile(volute_plan *plan, size_t index)
{
    engine *e = plan->on_device.e;
    return e && e->ops->profile ? e->ops->profile(e, index) : NULL;
}
