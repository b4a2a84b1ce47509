/* What plans hand one another: calibrations, and the maps of groups. */
#include "core/memory.h"
#include "recon/plan/state.h"

static volute_status calibrate(volute_plan *plan, void *options)
{
    return plan_ensure_calibration(plan, options);
}

volute_status plan_calibrate(volute_plan *plan, const volute_options *options)
{
    return plan_run(plan, calibrate, (void *)options);
}

static volute_status check_calibrated(const calibration *c)
{
    return c->mixed.version
               ? VOLUTE_OK
               : fail(VOLUTE_ERROR_INPUT, "that plan has no calibration; load samples into it first");
}

volute_status plan_adopt_calibration(volute_plan *plan, const calibration *from)
{
    TRY(check_calibrated(from));
    plan->keeps_calibration = false;
    if (from != &plan->calibration)
        plan->frame.coils = 0; /* the loaded samples are of other virtual coils */
    TRY(calibration_copy(&plan->calibration, from));
    plan->keeps_calibration = true;
    return VOLUTE_OK;
}

volute_status volute_plan_keep_calibration(volute_plan *plan, const volute_plan *from)
{
    if (from)
        return plan_adopt_calibration(plan, &from->calibration);
    plan->keeps_calibration = false;
    return VOLUTE_OK;
}

volute_status volute_calibration_save(volute_calibration **saved, const volute_plan *plan)
{
    TRY(check_calibrated(&plan->calibration));
    if (!*saved)
        TRY(ALLOCATE(*saved, 1));
    if ((*saved)->common.mixed.version != plan->calibration.mixed.version)
        map_store_free(&(*saved)->groups);
    TRY(calibration_copy(&(*saved)->common, &plan->calibration));
    const coarse_maps *own =
        plan->frame.coils && plan->maps.joined == plan->frame.version ? plan_own_estimate(plan) : NULL;
    return own ? map_store_add(&(*saved)->groups, plan->maps.group, own) : VOLUTE_OK;
}

void volute_calibration_destroy(volute_calibration *saved)
{
    if (!saved)
        return;
    calibration_free(&saved->common);
    map_store_free(&saved->groups);
    free(saved);
}

static bool fits(const volute_plan *plan, coarse_grid grid)
{
    coarse_grid own = coarse_grid_for(plan->in.nx, plan->in.ny);
    return own.nx == grid.nx && own.ny == grid.ny && own.pitch == grid.pitch;
}

volute_status plan_join_group(volute_plan *plan, map_group group, const coarse_maps *maps)
{
    plan->maps.group = group;
    plan->maps.joined = plan->frame.version;
    if (!maps || !fits(plan, maps->grid))
        return VOLUTE_OK;
    TRY(coarse_maps_copy(&plan->maps.of_group, maps));
    plan->maps.shared = plan->frame.version;
    return VOLUTE_OK;
}

typedef struct {
    kspace_centre *centre;
    size_t contrast;
    coarse_maps *maps;
} centre_job;

static volute_status add_to_centre(volute_plan *plan, void *argument)
{
    const centre_job *job = argument;
    TRY(plan_ensure_transform(plan, true));
    return !job->centre->coils || fits(plan, job->centre->grid)
               ? centre_add(job->centre, &plan->frame, job->contrast)
               : VOLUTE_OK;
}

volute_status plan_add_to_centre(volute_plan *plan, kspace_centre *centre, size_t contrast)
{
    return plan_run(plan, add_to_centre, &(centre_job){centre, contrast, NULL});
}

static volute_status estimate(volute_plan *plan, void *argument)
{
    const centre_job *job = argument;
    return coarse_maps_estimate(job->maps, &plan->on_device.coarse, plan->device, job->centre,
                                plan->transform, plan->calibration.coils.reference, plan->frame.listener);
}

volute_status plan_estimate_from(volute_plan *plan, const kspace_centre *centre, coarse_maps *maps)
{
    return plan_run(plan, estimate, &(centre_job){(kspace_centre *)centre, 0, maps});
}
