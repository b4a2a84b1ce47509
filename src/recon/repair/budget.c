#include "recon/repair/budget.h"

#include "recon/calibrate/centre.h"
#include "recon/fitted.h"

#define TIMES_THE_SOLVE 3

/* A small image is solved at once, and may search for this much work: up to about a second on one core.
 */
#define LEAST_BUDGET 2.5e7

/* The convolution of a volume is padded along z too. */
static double work_of(const problem *p, double pixels, double convolutions, size_t coils, double samples)
{
    bool is_padded = p->grid.size[2] > 1 && !is_stack(p);
    double transforms = 2 * (double)coils + OTHER_TRANSFORMS;
    return (is_padded ? 2 : 1) * pixels * (double)coils * convolutions +
           (is_padded ? SAMPLE_IN_A_VOLUME : SAMPLE_IN_A_PLANE) * samples * transforms;
}

double work_of_centre_fit(const problem *p, image_grid grid, size_t coils, size_t samples, bool nonlinear)
{
    return work_of(p, (grid.size[2] > 1 ? SMALL_VOLUME : 1) * (double)voxels_in(grid.size),
                   nonlinear ? NONLINEAR_CONVOLUTIONS : LINEAR_CONVOLUTIONS, coils, (double)samples);
}

double work_of_solve(const problem *p, int iterations, bool estimates_maps)
{
    return work_of(p, (double)voxels_in(p->grid.size), iterations, p->coils, (double)p->first.at.count) +
           (estimates_maps ? work_of_centre_fit(p, centre_grid(p), p->coils, 0, true) : 0);
}

budget budget_for(const problem *p, bool estimates_maps, listener user)
{
    double limit = TIMES_THE_SOLVE * work_of_solve(p, USUAL_ITERATIONS, estimates_maps);
    return (budget){0, fmax(limit, LEAST_BUDGET), user};
}

static bool tell(void *user, const volute_progress *inner)
{
    const budget *b = user;
    (void)inner;
    volute_progress progress = {
        (int)clamp(100 * b->spent / b->limit, 1, 100), 100, 0, 1, "repairs", NAN, NAN};
    return !b->user.call || b->user.call(b->user.user, &progress);
}

listener budget_listener(budget *b)
{
    return (listener){tell, b};
}

volute_status budget_spend(budget *b, double work)
{
    b->spent += work;
    return tell(b, NULL) ? VOLUTE_OK : fail(VOLUTE_CANCELLED, "cancelled");
}
