/* From the caller's samples to the solver's coils and units, and from its image back to the caller's. */
#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "recon/plan/state.h"

static volute_status ensure_mix(volute_plan *plan, const cfloat *samples, size_t coils)
{
    calibration *c = &plan->calibration;
    if (plan->keeps_calibration)
        return VOLUTE_OK;
    /* Given maps state the model exactly, and only the user may trade that for speed. */
    size_t keep =
        plan->keep_coils == KEEP_AUTOMATIC && plan->in.maps.values ? VOLUTE_MAX_COILS : plan->keep_coils;
    calibration_free(c);
    c->scale = 1;
    TRY(coil_mix_create(&c->coils, samples, coils, plan->in.count, plan->in.noise.values, keep));
    return mark_made(&c->mixed);
}

static volute_status check_transform(volute_plan *plan, void *argument)
{
    (void)argument;
    return plan_ensure_transform(plan, plan->expects_huber);
}

volute_status volute_plan_load(volute_plan *plan, const volute_complex *samples, size_t coils)
{
    const coil_mix *m = &plan->calibration.coils;
    measurement *frame = &plan->frame;
    size_t count = plan->in.count;
    TRY(inputs_check_samples(&plan->in, samples, coils, plan->keeps_calibration ? m->coils : 0));
    frame->coils = 0;
    TRY(ensure_mix(plan, samples, coils));
    release(&plan->samples);
    TRY(ALLOCATE(plan->samples, m->kept * count));
    double energy = total_power(samples, coils * count);
    double unit = energy > 0 ? exp2(rint(log2(energy / (double)inputs_pixels(&plan->in)) / 2)) : 1;
    mix_coils(m->mix, m->kept, coils, samples, count, 1 / unit, plan->samples, plan->threads);
    *frame = (measurement){&plan->on_device.h, plan->samples, m->kept, unit, stamp_new(), frame->listener};
    return plan_run(plan, check_transform, NULL);
}

static void describe_coils(volute_plan *plan)
{
    const coil_mix *m = &plan->calibration.coils;
    plan->result.coils = m->coils;
    plan->result.virtual_coils = m->kept;
    plan->result.compression_loss = m->loss;
    plan->result.whitened = m->coils > 1 && !isnan(m->noise_power);
    plan->result_is_final = true;
}

volute_status volute_plan_solve(volute_plan *plan, const volute_options *options, const volute_complex *start,
                                volute_complex *image)
{
    if (!plan->frame.coils)
        return fail(VOLUTE_ERROR_INPUT, "the plan has no samples; call volute_plan_load first");
    plan->threads = (int)option_number_or(options, OPTION_THREADS, plan->threads);
    const coil_mix *m = &plan->calibration.coils;
    bool each_coil = option(options, OPTION_COIL_IMAGES)->choice;
    size_t pixels = inputs_pixels(&plan->in), inner = each_coil ? m->kept : 1,
           outer = each_coil ? m->coils : 1;
    double unit = plan->frame.unit;
    SCOPED cfloat *first = NULL;
    SCOPED cfloat *last = NULL;
    TRY(ALLOCATE(last, inner * pixels));
    if (start) {
        TRY(ALLOCATE(first, inner * pixels));
        mix_coils(each_coil ? m->mix : NULL, inner, outer, start, pixels, 1 / unit, first, plan->threads);
        if (!(total_power(first, inner * pixels) < 1e30))
            return fail(VOLUTE_ERROR_INPUT,
                        "the starting image is not finite, or is far too large for these samples");
    }
    bool gridding = option(options, OPTION_METHOD)->choice == METHOD_GRIDDING;
    volute_status status =
        plan_run(plan, gridding ? plan_grid : plan_minimise, &(request){options, first, last});
    describe_coils(plan);
    TRY(status);
    float largest = 0;
    for (size_t i = 0; i < inner * pixels; i++)
        largest = MAX(largest, MAX(fabsf(last[i].re), fabsf(last[i].im)));
    if (largest * unit > 3e38 / (double)inner)
        return fail(VOLUTE_ERROR_INPUT, "the image's values are too large for single precision");
    mix_coils(each_coil ? m->unmix : NULL, outer, inner, last, pixels, unit, image, plan->threads);
    return VOLUTE_OK;
}

volute_status volute_plan_maps(const volute_plan *plan, volute_complex *maps)
{
    const coil_mix *m = &plan->calibration.coils;
    const cfloat *given = plan->in.maps.values;
    size_t pixels = inputs_pixels(&plan->in), coils = plan->frame.coils;
    if (!coils || (coils > 1 && !given && (plan->maps.samples != plan->frame.version || !plan->maps.own)))
        return fail(VOLUTE_ERROR_INPUT, "there are no maps yet; they come with the first combined image");
    if (given) {
        memcpy(maps, given, m->coils * pixels * sizeof *maps);
    } else if (coils > 1) {
        mix_coils(m->unmix, m->coils, m->kept, plan->maps.own, pixels, 1, maps, plan->threads);
    } else {
        for (size_t i = 0; i < m->coils * pixels; i++)
            maps[i] = m->unmix ? m->unmix[i / pixels] : (cfloat){1, 0};
    }
    return VOLUTE_OK;
}
