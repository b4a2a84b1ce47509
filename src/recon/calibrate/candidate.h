/* A candidate is a model that the diagnosis tries, with how well it fits the centre of k-space. */
#ifndef RECON_CALIBRATE_CANDIDATE_H
#define RECON_CALIBRATE_CANDIDATE_H

#include "core/delay.h"
#include "core/memory.h"
#include "recon/calibrate/diagnosis.h"

/* A change must cut the misfit to this share, to be taken for the cause. A larger grid has many more unknowns
 * to fit with, and delays have only two. */
#define CLEARLY_LOWER 0.5
#define CLEARLY_LOWER_BY_DELAY 0.7

/* What the model cannot explain piles up on the grid's border. An object that goes on beyond it makes the
 * border brighter still. */
#define BRIGHT_BORDER 0.25
#define CUT_BORDER 0.6

/* From this unexplained share on a scan is unsound, and crowded samples lose trust. Sound real scans leave up
 * to 0.11. */
#define UNSOUND 0.15

/* The noise is itself an estimate, so this many times its power counts as explained. */
#define NOISE_ALLOWED 2.0

typedef struct {
    double delay[3];
    double growth[3]; /* by what share the grid is larger, along each axis */
    coarse_fit fit;
} candidate;

static inline double unexplained(const examination *x, double count, double energy, double misfit)
{
    return energy > 0 ? sqrt(fmax(misfit - NOISE_ALLOWED * count * x->noise_power, 0) / energy) : 0;
}

static inline double share_left(const examination *x, const candidate *c)
{
    return unexplained(x, c->fit.count, c->fit.energy, c->fit.misfit);
}

/* Returns by how much c leaves less of the signal's energy than `than` does, as a share of it. */
static inline double gain_over(const candidate *c, const candidate *than)
{
    return c->fit.energy > 0 ? (than->fit.misfit - c->fit.misfit) / c->fit.energy : 0;
}

static inline bool is_clearly_better(const examination *x, const candidate *c, const candidate *than,
                                     double share)
{
    double now = pow(share_left(x, c), 2), gain = gain_over(c, than);
    return gain > COARSENESS * COARSENESS && now < share * (now + gain);
}

static inline bool has_grown(const candidate *c)
{
    return c->growth[0] > 0 || c->growth[1] > 0 || c->growth[2] > 0;
}

static inline bool is_delayed(const candidate *c)
{
    return c->delay[0] != 0 || c->delay[1] != 0 || c->delay[2] != 0;
}

/* Along z, a stack has no gradient during its readouts, and repeats. So neither a delay nor a larger grid
 * applies there. */
static inline int axes_to_repair(const examination *x)
{
    return x->m->h->is_stack ? 2 : (int)axes_in(x->m);
}

static inline coarse_grid grid_of(const examination *x, const candidate *c)
{
    coarse_grid grid = coarse_grid_for(x->m->h);
    return (coarse_grid){(int)ceil(grid.nx * (1 + c->growth[0])), (int)ceil(grid.ny * (1 + c->growth[1])),
                         (int)ceil(grid.nz * (1 + c->growth[2])), grid.pitch, grid.pitch_z};
}

static inline volute_status evaluate(const examination *x, candidate *c, bool nonlinear)
{
    const sampling *s = sampling_of(x->m);
    SCOPED_BY(centre_free) kspace_centre centre = {.grid = grid_of(x, c)};
    SCOPED float *late = NULL;
    if (is_delayed(c)) {
        TRY(ALLOCATE(late, axes_in(x->m) * s->count));
        delay_trajectory(s->k, axes_in(x->m), s->count, x->readout, c->delay, late);
    }
    TRY(centre_add_moved(&centre, x->m, 0, late, x->shift));
    TRY(coarse_scan_set(x->room, x->dev, &centre, x->m->h->transform));
    return coarse_fit_anew(x->room, nonlinear, x->m->listener, &c->fit);
}

#endif
