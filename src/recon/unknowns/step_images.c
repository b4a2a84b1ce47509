#include "recon/unknowns/step_images.h"

#include "backend/buffers.h"
#include "recon/calibrate/steps.h"
#include "recon/fitted.h"
#include "recon/model/variants.h"

volute_status solve_steps(const calibrated_problem *in, double coarser, const char *stage, image_grid *grid,
                          cfloat **images)
{
    SCOPED_BY(problem_free) problem steps = {0};
    SCOPED_BY(problem_free) problem coarse = {0};
    const problem *p = in->problem;
    solver *s = &in->driver->centre;
    solve_job job = {.limit = SINGLE_STEP_ITERATIONS,
                     .criterion_factor = 1,
                     .stage = stage,
                     .listener = in->driver->told,
                     .tolerance = SINGLE_STEP_TOLERANCE,
                     .relaxes = true};
    *grid = p->grid;

    for (int axis = 0; axis < 2; axis++) {
        grid->size[axis] = (size_t)ceil((double)p->grid.size[axis] / coarser);
        grid->pitch[axis] *= coarser;
    }
    TRY(problem_of_steps(&steps, p));
    hyper h = hyper_for(in->measurement, NULL, p->maps.gain, false);
    /* An echo is solved without its field. Under weak penalties, what that leaves unexplained piles up on the
     * border. */
    if (p->terms.unknowns > 1)
        h.of[HYPER_EDGES].lambda = fmax(h.of[HYPER_EDGES].lambda, LEAST_EDGES_OF_AN_ECHO * p->maps.gain);
    steps.penalties = penalties_for(p, h, scale_for(in->measurement, NULL, p->maps.gain) / in->unit);
    TRY(problem_coarser(&coarse, &steps, *grid));
    for (size_t i = 0; i < members_in(&coarse); i++)
        if (!member_of(&coarse, i)->at.count)
            return fail(
                VOLUTE_ERROR_INPUT,
                "shot or echo %zu has no sample near the centre of k-space, so its phase cannot be found", i);
    TRY(ALLOCATE(*images, members_in(&coarse) * voxels_in(grid->size)));
    TRY(solver_set(s, &coarse, 1));
    TRY(solver_run(s, &coarse, &job));
    return images_download(s->op.e, s->x.f, *images);
}
