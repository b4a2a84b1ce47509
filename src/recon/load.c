/* A plan's samples, and what goes with the coils: maps, noise and the calibration. */
#include <string.h>

#include "core/memory.h"
#include "recon/maps.h"
#include "recon/plan.h"

static volute_status check_values(const cfloat *values, size_t coils, size_t each, const char *what)
{
    if (coils < 1 || coils > VOLUTE_MAX_COILS)
        return fail(VOLUTE_ERROR_LIMIT, "%zu coils; there must be from 1 to %d", coils, VOLUTE_MAX_COILS);
    if (isfinite(total_power(values, coils * each)))
        return VOLUTE_OK;
    size_t bad = first_not_finite((const float *)values, 2 * coils * each) / 2;
    return fail(VOLUTE_ERROR_INPUT, "%s %zu of coil %zu is not finite", what, bad % each, bad / each);
}

void plan_forget_maps(volute_plan *plan)
{
    if (plan->maps != plan->given_maps)
        free(plan->maps);
    plan->maps = NULL;
    release(&plan->first_image);
    model_forget_maps(&plan->on_device.model);
    plan->map_gain = 1;
    plan->maps_are_rough = plan->on_device.has_maps = plan->on_device.has_combined = false;
}

volute_status volute_plan_set_maps(volute_plan *plan, const volute_complex *maps, size_t coils)
{
    size_t pixels = pixels_of(plan->shape);
    plan->coils = 0;
    if (maps && plan->given_maps && coils == plan->map_coils &&
        memcmp(maps, plan->given_maps, coils * pixels * sizeof *maps) == 0)
        return VOLUTE_OK;
    if (maps) {
        TRY(check_values(maps, coils, pixels, "the map's pixel"));
        double gain = maps_gain(maps, coils, pixels);
        if (!(gain > 1e-20 && gain < 1e20))
            return fail(VOLUTE_ERROR_INPUT, "the maps' typical size is %.3g; it must be from 1e-10 to 1e10",
                        sqrt(gain));
    }
    plan_forget_maps(plan);
    TRY(replace_copy(&plan->given_maps, maps, coils * pixels, sizeof *maps));
    plan->map_coils = maps ? coils : 0;
    return VOLUTE_OK;
}

volute_status volute_plan_set_noise(volute_plan *plan, const volute_complex *covariance, size_t coils)
{
    if (covariance)
        TRY(check_values(covariance, coils, coils, "the noise covariance's entry"));
    for (size_t c = 0; covariance && c < coils; c++)
        if (covariance[c * coils + c].re < 0)
            return fail(VOLUTE_ERROR_INPUT, "the noise variance of coil %zu is %g", c,
                        covariance[c * coils + c].re);
    TRY(replace_copy(&plan->noise, covariance, coils * coils, sizeof *covariance));
    plan->noise_coils = covariance ? coils : 0;
    plan->coils = 0;
    return VOLUTE_OK;
}

static volute_status settle_mix(volute_plan *plan, const cfloat *samples, size_t coils)
{
    calibration *c = &plan->calibration;
    const char *others[] = {"the maps have", "the noise has", "the series began with"};
    const size_t counts[] = {plan->map_coils, plan->noise_coils,
                             plan->keeps_calibration ? c->coils.coils : 0};
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        if (counts[i] && counts[i] != coils)
            return fail(VOLUTE_ERROR_INPUT, "the samples have %zu coils and %s %zu", coils, others[i],
                        counts[i]);
    if (plan->keeps_calibration)
        return VOLUTE_OK;
    bool was_mixed = c->coils.mix != NULL;
    coil_mix_free(&c->coils);
    *c = (calibration){.scale = 1};
    /* Given maps state the model exactly, and only the user may trade that for speed. */
    size_t keep =
        plan->keep_coils == KEEP_AUTOMATIC && plan->given_maps ? VOLUTE_MAX_COILS : plan->keep_coils;
    TRY(coil_mix_create(&c->coils, samples, coils, plan->count, plan->noise, keep));
    if (was_mixed || c->coils.mix)
        plan_forget_maps(plan);
    return VOLUTE_OK;
}

static volute_status settle_maps(volute_plan *plan)
{
    const coil_mix *m = &plan->calibration.coils;
    size_t pixels = pixels_of(plan->shape);
    if (!plan->given_maps)
        plan_forget_maps(plan);
    if (plan->maps || !plan->given_maps)
        return VOLUTE_OK;
    if (m->mix) {
        TRY(ALLOCATE(plan->maps, m->kept * pixels));
        mix_planes(m->mix, m->kept, m->coils, plan->given_maps, pixels, 1, plan->maps, plan->threads);
    } else {
        plan->maps = plan->given_maps;
    }
    plan->map_gain = fmax(maps_gain(plan->maps, m->kept, pixels), 1e-20);
    return VOLUTE_OK;
}

volute_status volute_plan_load(volute_plan *plan, const volute_complex *samples, size_t coils)
{
    const coil_mix *m = &plan->calibration.coils;
    TRY(check_values(samples, coils, plan->count, "sample"));
    plan->coils = 0;
    plan->on_device.has_data = plan->on_device.has_combined = false;
    TRY(settle_mix(plan, samples, coils));
    TRY(settle_maps(plan));
    release(&plan->samples);
    TRY(ALLOCATE(plan->samples, m->kept * plan->count));
    double energy = total_power(samples, coils * plan->count);
    plan->unit = energy > 0 ? exp2(rint(log2(energy / (double)pixels_of(plan->shape)) / 2)) : 1;
    mix_planes(m->mix, m->kept, coils, samples, plan->count, 1 / plan->unit, plan->samples, plan->threads);
    plan->energy = total_power(plan->samples, m->kept * plan->count);
    plan->coils = m->kept;
    return plan_run(plan, plan->expects_huber ? plan_ensure_data : NULL, NULL);
}

volute_status volute_plan_maps(const volute_plan *plan, volute_complex *maps)
{
    const coil_mix *m = &plan->calibration.coils;
    size_t pixels = pixels_of(plan->shape);
    if (!plan->coils || (!plan->maps && plan->coils > 1))
        return fail(VOLUTE_ERROR_INPUT, "there are no maps yet; they come with the first combined image");
    if (plan->given_maps) {
        memcpy(maps, plan->given_maps, m->coils * pixels * sizeof *maps);
    } else if (plan->maps) {
        mix_planes(m->unmix, m->coils, m->kept, plan->maps, pixels, 1, maps, plan->threads);
    } else {
        for (size_t i = 0; i < m->coils * pixels; i++)
            maps[i] = m->unmix ? m->unmix[i / pixels] : (cfloat){1, 0};
    }
    return VOLUTE_OK;
}
