#include "recon/repair/examination.h"

static double share_beyond_noise(const examination *x, double count, double energy, double misfit)
{
    return energy > 0 ? sqrt(fmax(misfit - NOISE_ALLOWED * count * x->noise_power, 0) / energy) : 0;
}

double unexplained(const examination *x, const centre_fit *outcome)
{
    return share_beyond_noise(x, outcome->count, outcome->energy, outcome->misfit);
}

double unexplained_where_dense(const examination *x, const centre_fit *outcome)
{
    return share_beyond_noise(x, outcome->dense_count, outcome->dense_energy, outcome->dense_misfit);
}

/* Where the readouts are not oversampled, the estimate of the noise is mostly signal, and can hide all but
 * the misfit where arms overlap. If that shows, and the border outshines the image, the misfit is no
 * noise. */
void examination_lower_noise(examination *x)
{
    const centre_fit *f = &x->fit;
    if (f->border >= GLARING_BORDER && unexplained_where_dense(x, f) > SOUND)
        x->noise_power = fmin(x->noise_power, NOISE_IN_MISFIT * f->misfit / f->count);
}

/* A spiral's image takes up most of what a delay changes, which leaves a weak correlation, but a bright
 * border. In a small image the estimate of the noise holds signal, and may hide the misfit but not the
 * correlation. */
bool suggests_delay(const examination *x, const centre_fit *outcome)
{
    double share = unexplained(x, outcome);
    bool is_cut = outcome->border >= BRIGHT_BORDER && share >= COARSENESS;
    return share >= UNSOUND || outcome->like_delay >= (is_cut ? LIKE_DELAY / 2 : LIKE_DELAY);
}

/* Given maps can clear a scan for a twentieth of the inversion's cost. The fit with them must show no sign of
 * a fault, and be sound in itself, or else nearly as good as that of the coils' own images in x->fit. Maps
 * may be cropped, so in that case the signs of both fits count. */
static volute_status try_given_maps(examination *x, kspace_centre *centre, bool *is_clear)
{
    centre_fit outcome;
    bool may_compare = x->fit.border < CUT_BORDER && !suggests_delay(x, &x->fit);
    if (!has_maps(x->problem) || !(may_compare || unexplained(x, &x->fit) < SOUND))
        return VOLUTE_OK;
    TRY(centre_fit_linear(centre, x->problem->maps, x->problem, &outcome));
    double allowed = fmax(SOUND, may_compare ? NEARLY_AS_MUCH * unexplained(x, &x->fit) : 0);
    *is_clear = unexplained(x, &outcome) < allowed && outcome.border < BRIGHT_BORDER &&
                !suggests_delay(x, &outcome) && unexplained_where_dense(x, &outcome) < UNSOUND;
    x->fit = *is_clear ? outcome : x->fit;
    return VOLUTE_OK;
}

volute_status examination_fit(examination *x)
{
    SCOPED_BY(centre_free) kspace_centre centre = {0};
    TRY(driver_centre(x->driver, x->problem, &centre.solver));
    TRY(centre_take(&centre, x->problem, centre_grid(x->problem)));
    TRY(centre_fit_linear(&centre, NO_MAPS, x->problem, &x->fit));
    bool is_clear =
        x->problem->coils == 1 || (unexplained(x, &x->fit) < SOUND && !suggests_delay(x, &x->fit));
    if (!is_clear)
        TRY(try_given_maps(x, &centre, &is_clear));
    return is_clear ? VOLUTE_OK : centre_fit_anew(&centre, true, x->driver->told, x->problem, &x->fit);
}
