/* A larger grid, for an object that goes beyond the view. Every pixel that the object does not need makes the
 * problem less determined. So the grid grows only while that helps, and then each axis shrinks again as far
 * as it can. */
#include <string.h>

#include "core/text.h"
#include "recon/repair/proposal.h"

static const double growths[] = {1, 1.25, 1.5, 2, 3};

/* A larger grid has many more unknowns to fit with, so each step must halve the unexplained energy. */
#define MOST_REMAINDER 0.5

/* Between the frames of a beating heart, motion alone leaves up to this share unexplained. A larger grid fits
 * some of that too, so it must then leave a smaller remainder. */
#define MOTION_SHARE 0.1
#define MOST_REMAINDER_IN_MOTION 0.3

/* With a border as bright as this, half the usual misfit is worth a search. */
#define BORDER_LIKE_THE_OBJECT 0.9

#define NEARLY_AS_GOOD 1.2 /* a ratio of unexplained shares */

#define ON_THE_GRID 0.05 /* in cells */

static size_t side_of(const search *s, int axis)
{
    image_shape shape = s->x->m->h->e->shape;
    return (size_t)(axis == 0 ? shape.nx : axis == 1 ? shape.ny : shape.nz);
}

/* Along an axis on which all samples lie on the Cartesian grid, the image repeats. A larger grid would only
 * share it out among its copies, and so could explain any ghost. */
static bool repeats_along(const search *s, int axis)
{
    const centre_contrast *centre = s->centre.contrasts;
    double pitch = axis < 2 ? s->centre.grid.pitch : s->centre.grid.pitch_z;
    double to_cells = (double)side_of(s, axis) / pitch;
    for (size_t l = 0; l < centre->count; l++) {
        double cells = ((double)centre->points[l].k[axis] - centre->points->k[axis]) * to_cells;
        if (fabs(cells - rint(cells)) > ON_THE_GRID)
            return false;
    }
    return true;
}

/* Like the coarse grid, a grown one has a coarse pixel to spare. */
static size_t margin_at(const search *s, int axis, size_t level)
{
    double pitch = axis < 2 ? s->centre.grid.pitch : s->centre.grid.pitch_z, side = (double)side_of(s, axis);
    return level && !repeats_along(s, axis)
               ? round_up((size_t)ceil(growths[level] * side + pitch), 2) - side_of(s, axis)
               : 0;
}

/* Returns false if the grid may not be that large, or cannot grow. */
static bool grow_to(const search *s, size_t level, repairs *change)
{
    bool fits = level < COUNT_OF(growths) && growths[level] <= s->x->most_growth;
    for (int axis = 0; fits && axis < axes_to_repair(s); axis++) {
        change->margin[axis] = margin_at(s, axis, level);
        fits = side_of(s, axis) + change->margin[axis] <= (axis < 2 ? VOLUTE_MAX_SIZE : MAX_DEPTH);
    }
    return fits && (change->margin[0] || change->margin[1] || change->margin[2]);
}

static volute_status shrink(search *s, size_t from_level, double enough, repairs *best, coarse_fit *best_fit)
{
    for (int axis = 0; axis < axes_to_repair(s); axis++) {
        for (size_t level = from_level; best->margin[axis] && level-- > 0;) {
            repairs tried = *best;
            coarse_fit outcome;
            tried.margin[axis] = margin_at(s, axis, level);
            if (!(tried.margin[0] || tried.margin[1] || tried.margin[2]) || !search_affords(s, &tried))
                break;
            TRY(search_fit(s, &tried, &outcome));
            if (unexplained(s->x, &outcome) > enough)
                break;
            *best = tried;
            *best_fit = outcome;
        }
    }
    return VOLUTE_OK;
}

static void describe(const search *s, proposal *p)
{
    size_t grid[3];
    for (int axis = 0; axis < 3; axis++)
        grid[axis] = side_of(s, axis) + p->repairs.margin[axis];
    p->done.finding = (volute_finding){.values = {(double)grid[0], (double)grid[1]},
                                       .along_z = grid[2] > 1 ? (double)grid[2] : 0};
    APPEND(p->done.text, "solved on %s and cropped, since the object goes beyond the view",
           size_label_of(grid).text);
    APPEND(p->suspected, "an object that goes beyond the view, out to %s", size_label_of(grid).text);
}

static double sound_share(const examination *x)
{
    return x->may_move ? MOTION_SHARE : x->fit.border >= BORDER_LIKE_THE_OBJECT ? SOUND / 2 : SOUND;
}

/* A larger grid would only hide density weights. */
bool suggests_larger_grid(const examination *x)
{
    return unexplained(x, &x->fit) >= sound_share(x) && x->fit.border >= CUT_BORDER && !x->looks_weighted &&
           x->most_growth >= growths[1];
}

volute_status propose_grid(search *s, proposal *p)
{
    const examination *x = s->x;
    double sound = sound_share(x);
    if (!suggests_larger_grid(x))
        return VOLUTE_OK;
    TRY(search_begin(s));
    repairs best = {0}, tried = {0};
    coarse_fit best_fit = s->unchanged, outcome;
    size_t best_level = 0;
    for (size_t level = 1;
         grow_to(s, level, &tried) && search_affords(s, &tried) && unexplained(x, &best_fit) > sound / 3;
         level++) {
        TRY(search_fit(s, &tried, &outcome));
        if (search_remainder(s, &outcome, &best_fit) <
            (x->may_move ? MOST_REMAINDER_IN_MOTION : MOST_REMAINDER)) {
            best = tried;
            best_fit = outcome;
            best_level = level;
        } else if (level > best_level + 1 && outcome.border < BRIGHT_BORDER) {
            break;
        }
    }
    if (!best_level)
        return VOLUTE_OK;
    TRY(shrink(s, best_level, fmax(NEARLY_AS_GOOD * unexplained(x, &best_fit), sound / 3), &best, &best_fit));
    memcpy(p->repairs.margin, best.margin, sizeof best.margin);
    describe(s, p);
    proposal_make(p, s, &best_fit);
    return VOLUTE_OK;
}
