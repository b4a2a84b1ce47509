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

/* A perfect preconditioner would make every step 1. */
static float guess_after(line_step last)
{
    return (float)(SHORT_OF_LAST * (last.t > 0 ? last.t : 1));
}

volute_status line_search_begin(engine *e, const iterate *x, penalty_pass *penalties, const line_step *steps)
{
    float guesses[MAX_PROBLEMS];
    for (int i = 0; i < x->problems; i++)
        guesses[i] = guess_after(steps[i]);
    return penalty_pass_line(penalties, e, x, guesses);
}

volute_status line_search_end(engine *e, const iterate *x, penalty_pass *penalties, const member_sums *sums,
                              const double *first_slopes, line_step *steps)
{
    member_sums at_start[MAX_PROBLEMS];
    double secants[MAX_PROBLEMS] = {0};
    bool is_open = false;
    for (int i = 0; i < x->problems; i++) {
        bool descends = first_slopes[i] < 0;
        steps[i] = descends ? step_from(guess_after(steps[i]), sums[i].of, first_slopes[i], &secants[i])
                            : (line_step){0};
        is_open = is_open || (descends && steps[i].t == 0);
    }
    if (!is_open)
        return VOLUTE_OK;
    TRY(penalty_pass_line(penalties, e, x, (float[MAX_PROBLEMS]){0}));
    TRY(penalty_pass_read(penalties, e, x, at_start));
    for (int i = 0; i < x->problems; i++)
        if (first_slopes[i] < 0 && steps[i].t == 0)
            steps[i] = step_to(move_on(parabola_at(at_start[i].of, 0), secants[i]), at_start[i].of);
    return VOLUTE_OK;
}
