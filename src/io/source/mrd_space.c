#include "io/source/mrd_space.h"

#include "core/text.h"
#include "core/units.h"

/* These are in cycles per pixel. Many trajectories stop short of the edge, but few below the first. */
#define PLAUSIBLE_REACH 0.33
#define AT_THE_EDGE 0.49
#define NEAR_TIE 1.1

static double reach_in(const mrd_space *s, const double reach[3], int units)
{
    return fmax(reach[0] * units_factor(units, s->size[0], s->fov_mm[0]),
                reach[1] * units_factor(units, s->size[1], s->fov_mm[1]));
}

/* Readout oversampling widens the header's grid along x alone. A round trajectory that is not counted in
 * pixels has square pixels on a square grid: the narrow one, unless it is counted in the wide one's cells. */
static void undo_oversampling(mrd_space *s, const double reach[3], int units)
{
    double wider = s->kept_mm[0] > 0 && s->kept_mm[1] > 0
                       ? s->fov_mm[0] / s->kept_mm[0] / (s->fov_mm[1] / s->kept_mm[1])
                       : s->size[0] / s->size[1];
    double largest = fmax(reach[0], reach[1]);
    bool is_round = fmin(reach[0], reach[1]) > 0.85 * largest,
         is_per_pixel = units == UNITS_NORMALIZED || units == UNITS_RADIANS;
    if (!(wider > 1.2 && wider < 9) || !is_round || is_per_pixel)
        return;
    bool counts_wide_cells = units == UNITS_MATRIX && fabs(largest / (s->size[0] / 2) - 0.98) < 0.03;
    int axis = counts_wide_cells;
    s->size[axis] = rint(counts_wide_cells ? s->size[1] * wider : s->size[0] / wider);
    s->fov_mm[axis] *= counts_wide_cells ? wider : 1 / wider;
}

static void choose_units(mrd_space *s, const double reach[3])
{
    double largest = fmax(reach[0], reach[1]);
    int axis = reach[1] > reach[0], usual = units_by_size(largest),
        nearest = units_nearest_edge(largest, s->size[axis], s->fov_mm[axis]);
    double as_usual = reach_in(s, reach, usual), as_nearest = reach_in(s, reach, nearest);
    bool fits = as_usual <= 0.5 * UNITS_SLACK;
    if (as_nearest < PLAUSIBLE_REACH || as_nearest > 0.5 * UNITS_SLACK ||
        (fits && as_nearest < NEAR_TIE * as_usual))
        return;
    bool is_open = fits && as_usual >= PLAUSIBLE_REACH;
    s->units = is_open && as_nearest < AT_THE_EDGE ? usual : nearest;
    if (is_open)
        APPEND(
            s->warning,
            "the trajectory was read in %s, and would fit the header in %s too; settle it with --traj-units",
            units_phrase(s->units), units_phrase(s->units == usual ? nearest : usual));
}

mrd_space mrd_space_of(const mrd_encoding *e, const double reach[3], int units, size_t planes)
{
    const double *size = MIN(e->encoded_size[0], e->encoded_size[1]) >= 2 ? e->encoded_size : e->recon_size;
    mrd_space s = {.units = units};
    for (int axis = 0; axis < 3; axis++) {
        s.size[axis] = MIN(size[0], size[1]) >= 2 ? rint(size[axis]) : 0;
        s.fov_mm[axis] =
            e->encoded_fov_mm[axis] >= 1e-3 && e->encoded_fov_mm[axis] <= 1e5 ? e->encoded_fov_mm[axis] : 0;
        s.kept_mm[axis] = e->recon_fov_mm[axis];
    }
    if (planes > 1 && s.size[2] < 2) { /* the header is that of a slice */
        s.size[2] = reach[2] > 0 ? s.size[1] : (double)planes;
        s.fov_mm[2] = s.kept_mm[2] = 0;
    }
    s.size[2] = planes > 1 ? s.size[2] : 1;
    if (s.size[0] == 0)
        return s;
    mrd_space as_given = s;
    undo_oversampling(&s, reach, units ? units : units_by_size(fmax(reach[0], reach[1])));
    if (!units && s.fov_mm[0] > 0 && s.fov_mm[1] > 0)
        choose_units(&s, reach);
    if (s.units == units)
        return s;
    mrd_space chosen = as_given;
    undo_oversampling(&chosen, reach, s.units);
    chosen.units = s.units;
    APPEND(chosen.warning, "%s", s.warning);
    return chosen;
}
