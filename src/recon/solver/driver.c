#include "recon/solver/driver.h"

#include "backend/buffers.h"
#include "recon/fitted.h"

void driver_move(driver *d, hardware to)
{
    if (to.device != d->whole.on.device)
        driver_free(d);
    d->whole.on = d->centre.on = to;
    d->whole.clock = &d->clock;
}

void driver_free(driver *d)
{
    solver_free(&d->whole);
    solver_free(&d->region);
    solver_free(&d->blurred);
    solver_free(&d->centre);
    solver_free(&d->lone_centre);
    if (d->lone_centre.on.device)
        d->lone_centre.on.device->ops->close(d->lone_centre.on.device);
    d->lone_centre.on.device = NULL;
    head_start_free(&d->head_start);
}

/* One coil's centre is so small that the host has fitted it by the time that it could have sent a GPU the
 * commands. */
volute_status driver_centre(driver *d, const problem *p, solver **found)
{
    bool is_lone = p->coils == 1 && p->grid.size[2] == 1 && !is_native(d->centre.on.device);
    *found = is_lone ? &d->lone_centre : &d->centre;
    if (!is_lone || d->lone_centre.on.device)
        return VOLUTE_OK;
    d->lone_centre.on.threads = 1;
    return cpu_open(&d->lone_centre.on.device, 0);
}

static volute_status solve_exactly(driver *d, const solve_request *request, cfloat *images)
{
    solver *s = &d->whole;
    TRY(solver_set(s, request->problems, request->count));

    if (request->start)
        TRY(images_upload(s->op.e, s->x.f, request->start));
    TRY(head_start_give(&d->head_start, s, request->problems, request->jobs));
    if (request->region)
        return region_solve(&d->region, s, request->problems, *request->region, request->has_outside,
                            request->jobs, images);
    TRY(solver_run(s, request->problems, request->jobs));
    return images_download(s->op.e, s->x.f, images);
}

/* Writes the start that the blur model gives an exact solve. Its iterations are heard, but not counted. */
static volute_status start_from_blur(driver *d, solve_request request, const time_profile *profile,
                                     cfloat *images)
{
    solve_job rough[MAX_PROBLEMS];
    for (int i = 0; i < request.count; i++) {
        rough[i] = request.jobs[i];
        rough[i].criterion = NULL;
        rough[i].stage = "blur model";
        request.jobs[i].warm = true;
    }
    request.jobs = rough;
    d->blurred.on = d->whole.on;
    d->blurred.clock = d->whole.clock;
    return blurred_solve(&d->blurred, &d->head_start, &request, profile, images);
}

volute_status driver_solve(driver *d, const solve_request *asked, cfloat *images)
{
    solve_request request = *asked;
    problem problems[MAX_PROBLEMS];
    time_profile profile;
    for (int i = 0; i < request.count; i++) {
        problems[i] = asked->problems[i];
        problems[i].field.accuracy =
            request.fidelity == FIELD_EXACT ? problems[i].field.accuracy : CLOSE_FIELD_ACCURACY;
        request.jobs[i].warm = request.start != NULL;
    }
    request.problems = problems;
    bool is_exact = request.fidelity == FIELD_EXACT || request.region;
    bool is_blur = !request.region && (!is_exact || job_relaxes(request.jobs)) &&
                   blur_applies(problems, request.count, &profile);
    d->with_blur = !is_blur ? NULL : is_exact ? &d->blurred : &d->whole;
    if (is_blur && !is_exact)
        return blurred_solve(&d->whole, &d->head_start, &request, &profile, images);
    if (is_blur) {
        TRY(start_from_blur(d, request, &profile, images));
        request.start = images;
    }
    return solve_exactly(d, &request, images);
}
