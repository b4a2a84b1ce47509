#include "recon/solver/driver.h"

#include "backend/buffers.h"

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
    solver_free(&d->centre);
    head_start_free(&d->head_start);
}

volute_status driver_solve(driver *d, const solve_request *request, cfloat *images)
{
    solver *s = &d->whole;
    TRY(solver_set(s, request->problems, request->count));
    for (int i = 0; i < request->count; i++)
        request->jobs[i].warm = request->start != NULL;
    if (request->start)
        TRY(images_upload(s->op.e, s->x.f, request->start));
    TRY(head_start_give(&d->head_start, s, request->problems, request->jobs));
    if (request->region)
        return region_solve(&d->region, s, request->problems, *request->region, request->has_outside,
                            request->jobs, images);
    TRY(solver_run(s, request->problems, request->jobs));
    return images_download(s->op.e, s->x.f, images);
}
