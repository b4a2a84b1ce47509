#include "recon/repair/budget.h"

#include "recon/calibrate/centre.h"

#define TIMES_THE_SOLVE 3

/* A small image is solved at once, and may search for this much work: up to about a second on one core.
 */
#define LEAST_BUDGET 2.5e7

/* These were read off profiles of the CPU back end. They are the convolutions in a usual solve, in a linear
 * fit and in a nonlinear inversion, the transforms of samples beside those of each coil, and the work of one
 * sample in a transform. */
enum { USUAL_ITERATIONS = 30, LINEAR_CONVOLUTIONS = 40, NONLINEAR_CONVOLUTIONS = 350, OTHER_TRANSFORMS = 14 };
#define SAMPLE_IN_A_PLANE 2.0
#define SAMPLE_IN_A_VOLUME 8.0

/* The passes along z make each pixel of a coarse volume this many times as dear. */
#define SMALL_VOLUME 1.5

/* The convolution of a volume is padded along z too, and each segment of a field has one of its own. */
static double work_of(const fourier *h, double pixels, double convolutions, size_t coils, double samples)
{
    bool is_padded = h->e->shape.nz > 1 && !h->is_stack;
    double transforms = 2 * (double)coils + OTHER_TRANSFORMS;
    return MAX(h->segments.count, 1) *
           ((is_padded ? 2 : 1) * pixels * (double)coils * convolutions +
            (is_padded ? SAMPLE_IN_A_VOLUME : SAMPLE_IN_A_PLANE) * samples * transforms);
}

double work_of_coarse_fit(const fourier *h, coarse_grid grid, size_t coils, size_t samples, bool nonlinear)
{
    return work_of(h, (grid.nz > 1 ? SMALL_VOLUME : 1) * (double)voxels_of_grid(grid),
                   nonlinear ? NONLINEAR_CONVOLUTIONS : LINEAR_CONVOLUTIONS, coils, (double)samples);
}

double work_of_solve(const measurement *m, int iterations, bool estimates_maps)
{
    return work_of(m->h, (double)voxels_of(m->h->e->shape), iterations, m->coils,
                   (double)sampling_of(m)->count) +
           (estimates_maps ? work_of_coarse_fit(m->h, coarse_grid_for(m->h), m->coils, 0, true) : 0);
}

budget budget_for(const measurement *m, bool estimates_maps)
{
    double limit = TIMES_THE_SOLVE * work_of_solve(m, USUAL_ITERATIONS, estimates_maps);
    return (budget){0, fmax(limit, LEAST_BUDGET), m->listener};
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
