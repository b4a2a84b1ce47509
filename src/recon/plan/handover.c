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

static volute_status diagnose_frame(volute_plan *plan, void *options)
{
    return plan_ensure_frame(plan, options);
}

static volute_status run_on_frames(volute_plan *plan, bool are_several, plan_task *task, void *argument)
{
    plan->has_several_frames = are_several;
    volute_status status = plan_run(plan, task, argument);
    plan->has_several_frames = false;
    return status;
}

volute_status plan_diagnose_for_series(volute_plan *plan, const volute_options *options)
{
    TRY(run_on_frames(plan, true, diagnose_frame, (void *)options));
    plan->calibration.measured = (derived){0};
    plan->keeps_calibration = true;
    return VOLUTE_OK;
}

typedef struct {
    const volute_options *options;
    size_t frame_count;
} movie_lesson;

static volute_status calibrate_movie(volute_plan *plan, void *argument)
{
    const movie_lesson *lesson = argument;
    TRY(plan_ensure_frame(plan, lesson->options));
    TRY(plan_ensure_measured(plan));
    return calibration_measure_movie(&plan->calibration, &plan->frame, lesson->frame_count);
}

volute_status plan_calibrate_for_movie(volute_plan *plan, const volute_options *options, size_t frame_count)
{
    return run_on_frames(plan, frame_count < plan->in.count, calibrate_movie,
                         &(movie_lesson){options, frame_count});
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
        inputs_forget_samples(&plan->in);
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
    const coarse_maps *own = plan->in.samples.values && plan->maps.joined == plan->in.samples.version
                                 ? plan_own_estimate(plan)
                                 : NULL;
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

volute_status plan_join_group(volute_plan *plan, map_group group, const coarse_maps *maps)
{
    plan->maps.group = group;
    plan->maps.joined = plan->in.samples.version;
    if (!maps)
        return VOLUTE_OK;
    TRY(coarse_maps_copy(&plan->maps.of_group, maps));
    plan->maps.shared = plan->in.samples.version;
    return VOLUTE_OK;
}

typedef struct {
    kspace_centre *centre;
    size_t contrast;
    const volute_options *options;
    coarse_maps *maps;
} centre_job;

static volute_status add_to_centre(volute_plan *plan, void *argument)
{
    const centre_job *job = argument;
    TRY(plan_ensure_frame(plan, job->options));
    return !job->centre->coils || plan_fits_grid(plan, job->centre->grid)
               ? centre_add(job->centre, &plan->frame, job->contrast)
               : VOLUTE_OK;
}

volute_status plan_add_to_centre(volute_plan *plan, kspace_centre *centre, size_t contrast,
                                 const volute_options *options)
{
    return plan_run(plan, add_to_centre, &(centre_job){centre, contrast, options, NULL});
}

static volute_status estimate(volute_plan *plan, void *argument)
{
    const centre_job *job = argument;
    return coarse_maps_estimate(job->maps, &plan->on_device.coarse, plan->device, job->centre,
                                plan->transform, plan->calibration.reference, plan->frame.listener);
}

volute_status plan_estimate_from(volute_plan *plan, const kspace_centre *centre, coarse_maps *maps)
{
    return plan_run(plan, estimate, &(centre_job){(kspace_centre *)centre, 0, NULL, maps});
}
