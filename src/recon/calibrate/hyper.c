#include "recon/calibrate/hyper.h"

#include "core/options.h"
#include "recon/fitted.h"

static const struct {
    option_id lambda, alpha;
    penalty_kind kind;
} rows[HYPER_PAIRS] = {
    [HYPER_EDGES] = {OPTION_LAMBDA1, OPTION_ALPHA1, {.fused = FUSED_EDGES, .order = 1, .alpha_power = 0.7}},
    [HYPER_PIXELS] = {OPTION_LAMBDA0,
                      OPTION_ALPHA0,
                      {.fused = FUSED_PIXELS, .lambda_power = 0.3, .alpha_power = 0.7}},
    [HYPER_TIME] = {OPTION_LAMBDA_T, OPTION_ALPHA_T, {.fused = FUSED_TIME, .alpha_power = 1}},
};

/* The differences along z share the hyperparameters of the edges. */
static const penalty_kind along_z = {.fused = FUSED_DEPTH, .alpha_power = 0.7};

_Static_assert(HYPER_PAIRS + 1 <= MAX_PENALTIES, "a problem has room for every penalty");

hyper hyper_overridden(hyper h, const volute_options *options)
{
    for (int i = 0; i < HYPER_PAIRS; i++)
        h.of[i] = (hyper_pair){
            option_number_or(options, rows[i].lambda, h.of[i].lambda),
            option_number_or(options, rows[i].alpha, h.of[i].alpha == 0 ? AUTOMATIC_ALPHA : h.of[i].alpha)};
    if (!options_say_temporal(options))
        h.of[HYPER_TIME] = (hyper_pair){0, 1};
    return h;
}

hyper hyper_given(const volute_options *options)
{
    hyper none;
    for (int i = 0; i < HYPER_PAIRS; i++)
        none.of[i] = (hyper_pair){NAN, NAN};
    return hyper_overridden(none, options);
}

bool hyper_has_free(const volute_options *options)
{
    hyper given = hyper_given(options);
    for (int i = 0; i < HYPER_PAIRS; i++)
        if (isnan(given.of[i].lambda + given.of[i].alpha))
            return true;
    return false;
}

bool hyper_wants_tuning(const volute_options *options)
{
    return option(options, OPTION_TUNE)->choice && hyper_has_free(options);
}

/* One coil removes aliasing more slowly than several, and so does a tuned solve, whose penalties are often
 * weak. */
double hyper_tolerance(size_t coils, size_t frames, const volute_options *options)
{
    return option_number_or(options, OPTION_TOLERANCE,
                            option(options, OPTION_TUNE)->choice ? TUNED_TOLERANCE
                            : frames > 1                         ? MOVIE_TOLERANCE
                            : coils > 1                          ? COILS_TOLERANCE
                                                                 : ONE_COIL_TOLERANCE);
}

penalty_list penalties_for(const problem *p, hyper h, double scale)
{
    penalty_list list = {0};
    hyper_pair edges = h.of[HYPER_EDGES];
    for (int i = 0; i < HYPER_PAIRS; i++)
        if (h.of[i].lambda > 0 || rows[i].kind.fused)
            list.at[list.count++] = (penalty){&rows[i].kind, h.of[i].lambda, h.of[i].alpha * scale};
    /* A difference along z counts as `aspect` times its size. */
    if (p->grid.size[2] > 1)
        list.at[list.count++] =
            (penalty){&along_z, edges.lambda * p->aspect * p->aspect, edges.alpha * scale / p->aspect};
    return list;
}
