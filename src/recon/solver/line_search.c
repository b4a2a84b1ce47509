#include "recon/solver/line_search.h"

#include "recon/fitted.h"

/* Halves of J's slope and of the parabola's curvature. */
typedef struct {
    double slope, curvature;
} parabola;

static parabola parabola_at(const double sums[SUM_COUNT], double t)
{
    return (parabola){sums[SUM_R_D] + t * sums[SUM_D_TD] + sums[SUM_SLOPE],
                      sums[SUM_D_TD] + sums[SUM_CURVATURE]};
}

/* `secant` is J's own curvature, as two slopes suggest it. */
static double move_on(parabola above, double secant)
{
    if (!(above.curvature > 0))
        return NAN;
    return -above.slope / fmin(fmax(secant, above.curvature / MAX_STRETCH), above.curvature);
}

static line_step step_to(double t, const double sums[SUM_COUNT])
{
    t = (float)t;
    return t > 0 && isfinite(t)
               ? (line_step){t, t * (2 * sums[SUM_R_D] + t * sums[SUM_D_TD]), t * sqrt(sums[SUM_D_D])}
               : (line_step){0};
}

/* Returns no step unless it is sure to lower J. */
static line_step step_from(double guess, const double sums[SUM_COUNT], double first_slope, double *secant)
{
    parabola above = parabola_at(sums, guess);
    *secant = (above.slope - first_slope) / guess;
    double move = move_on(above, *secant);
    /* Up to the guess, J curves at least as much as its data term. From there on it is below the parabola. */
    double most_rise = guess * (above.slope - sums[SUM_D_TD] * guess / 2) +
                       move * (above.slope + above.curvature * move / 2);
    return most_rise <= 0 ? step_to(guess + move, sums) : (line_step){0};
}

volute_status line_search(engine *e, const iterate *x, penalty_pass *penalties, const double *first_slopes,
                          line_step *steps)
{
    member_sums sums[MAX_PROBLEMS];
    double secants[MAX_PROBLEMS] = {0};
    float guesses[MAX_PROBLEMS];
    bool is_open = false;
    for (int i = 0; i < x->problems; i++) {
        /* A perfect preconditioner would make every step 1. */
        guesses[i] = (float)(SHORT_OF_LAST * (steps[i].t > 0 ? steps[i].t : 1));
        steps[i] = (line_step){0};
        is_open = is_open || first_slopes[i] < 0;
    }
    for (int pass = 0; pass < 2 && is_open; pass++) {
        TRY(penalty_pass_line(penalties, e, x, guesses));
        TRY(penalty_pass_read(penalties, e, x, sums));
        is_open = false;
        for (int i = 0; i < x->problems; i++) {
            if (!(first_slopes[i] < 0) || steps[i].t > 0)
                continue;
            steps[i] = pass ? step_to(move_on(parabola_at(sums[i].of, 0), secants[i]), sums[i].of)
                            : step_from(guesses[i], sums[i].of, first_slopes[i], &secants[i]);
            guesses[i] = 0;
            is_open = is_open || steps[i].t == 0;
        }
    }
    return VOLUTE_OK;
}
