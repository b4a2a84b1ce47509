#include "recon/solver/line_search.h"

#include "recon/solver/sums.h"

#define MAX_STRETCH 1.9
#define SHORT_OF_LAST 0.85

/* Halves of J's slope and of the parabola's curvature. */
typedef struct {
    double slope, curvature;
} parabola;

static volute_status parabola_at(engine *e, const iterate *x, penalty p, double t, double sums[SUM_COUNT],
                                 parabola *above)
{
    e->ops->line(e, x, p, (float)t);
    TRY(read_totals(e, x->f.members, sums));
    *above = (parabola){sums[SUM_R_D] + t * sums[SUM_D_TD] + sums[SUM_SLOPE],
                        sums[SUM_D_TD] + sums[SUM_CURVATURE]};
    return VOLUTE_OK;
}

/* `secant` is J's own curvature, as two slopes suggest it. */
static double move_on(parabola above, double secant)
{
    if (!(above.curvature > 0))
        return NAN;
    return -above.slope / fmin(fmax(secant, above.curvature / MAX_STRETCH), above.curvature);
}

volute_status line_search(engine *e, const iterate *x, penalty p, double first_slope, line_step *step)
{
    /* A perfect preconditioner would make every step 1. */
    double sums[SUM_COUNT], guess = (float)(SHORT_OF_LAST * (step->t > 0 ? step->t : 1));
    parabola above;
    *step = (line_step){0};
    if (!(first_slope < 0))
        return VOLUTE_OK;
    TRY(parabola_at(e, x, p, guess, sums, &above));
    double secant = (above.slope - first_slope) / guess, move = move_on(above, secant),
           t = (float)(guess + move);

    /* Up to the guess, J curves at least as much as its data term. From there on it is below the parabola. */
    double most_rise = guess * (above.slope - sums[SUM_D_TD] * guess / 2) +
                       move * (above.slope + above.curvature * move / 2);
    if (!(most_rise <= 0 && t > 0)) {
        TRY(parabola_at(e, x, p, 0, sums, &above));
        t = (float)move_on(above, secant);
    }
    if (t > 0 && isfinite(t))
        *step = (line_step){t, t * (2 * sums[SUM_R_D] + t * sums[SUM_D_TD]), t * sqrt(sums[SUM_D_D])};
    return VOLUTE_OK;
}
