#include "recon/repair/examination.h"

#include "core/memory.h"

/* The noise is itself an estimate, so this many times its power counts as explained. */
#define NOISE_ALLOWED 2.0

/* The misfit of the sound public scans stays below this correlation with a delay's. */
#define LIKE_DELAY 0.05

#define NEARLY_AS_MUCH 1.25 /* a ratio of unexplained shares */

/* From this border on, at most the second share of the misfit is taken for noise. Both were set on kooshballs
 * of objects beyond the view. */
#define GLARING_BORDER 1.3
#define NOISE_IN_MISFIT 0.05

static double share_beyond_noise(const examination *x, double count, double energy, double misfit)
{
    return energy > 0 ? sqrt(fmax(misfit - NOISE_ALLOWED * count * x->noise_power, 0) / energy) : 0;
}

double unexplained(const examination *x, const coarse_fit *outcome)
{
    return share_beyond_noise(x, outcome->count, outcome->energy, outcome->misfit);
}

double unexplained_in_crowds(const examination *x, const coarse_fit *outcome)
{
    return share_beyond_noise(x, outcome->crowded_count, outcome->crowded_energy, outcome->crowded_misfit);
}

/* Where the readouts are not oversampled, the estimate of the noise is mostly signal, and can hide all but
 * the misfit of the crowded samples. If that shows, and the border outshines the image, the misfit is no
 * noise. */
void examination_doubt_noise(examination *x)
{
    const coarse_fit *f = &x->fit;
    if (f->border >= GLARING_BORDER && unexplained_in_crowds(x, f) > SOUND)
        x->noise_power = fmin(x->noise_power, NOISE_IN_MISFIT * f->misfit / f->count);
}

/* A spiral's image takes up most of what a delay changes, which leaves a weak correlation, but a bright
 * border. In a small image the estimate of the noise holds signal, and may hide the misfit but not the
 * correlation. */
bool suggests_delay(const examination *x, const coarse_fit *outcome)
{
    double share = unexplained(x, outcome);
    bool is_cut = outcome->border >= BRIGHT_BORDER && share >= COARSENESS;
    return share >= UNSOUND || outcome->like_delay >= (is_cut ? LIKE_DELAY / 2 : LIKE_DELAY);
}

/* Given maps can clear a scan for a twentieth of the inversion's cost. They must explain nearly as much as
 * the coils' own images did in x->fit, and show no sign of a fault. Maps may be cropped, so both borders
 * count. */
static volute_status try_given_maps(examination *x, coil_maps maps, coarse_scan *room, bool *is_clear)
{
    SCOPED cfloat *shrunk = NULL;
    coarse_fit outcome;
    if (!maps.values || x->fit.border >= CUT_BORDER)
        return VOLUTE_OK;
    TRY(maps_shrink(&maps, x->m->coils, x->m->h->e->shape, coarse_grid_for(x->m->h), &shrunk));
    TRY(coarse_fit_linear(room, maps, WITH_SIGNS, &outcome));
    *is_clear = unexplained(x, &outcome) < NEARLY_AS_MUCH * unexplained(x, &x->fit) &&
                outcome.border < BRIGHT_BORDER && !suggests_delay(x, &outcome) &&
                unexplained_in_crowds(x, &outcome) < UNSOUND;
    x->fit = *is_clear ? outcome : x->fit;
    return VOLUTE_OK;
}

volute_status examination_fit(examination *x, coil_maps given, coarse_scan *room)
{
    SCOPED_BY(centre_free) kspace_centre centre = {0};
    TRY(centre_add(&centre, x->m, 0));
    TRY(coarse_scan_set(room, x->dev, &centre, x->m->h->transform));
    TRY(coarse_fit_anew(room, false, x->m->listener, WITH_SIGNS, &x->fit));
    bool is_clear = x->m->coils == 1 || (unexplained(x, &x->fit) < SOUND && !suggests_delay(x, &x->fit));
    if (!is_clear && !suggests_delay(x, &x->fit))
        TRY(try_given_maps(x, given, room, &is_clear));
    return is_clear ? VOLUTE_OK : coarse_fit_anew(room, true, x->m->listener, WITH_SIGNS, &x->fit);
}
