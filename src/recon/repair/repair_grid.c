/* A larger grid, for an object that goes beyond the view. Every pixel that the object does not need makes the
 * problem less determined. So the grid grows only while that helps, and then each axis shrinks again as far
 * as it can. The repair's values are the pixels that each axis gains. */

#include "core/text.h"
#include "recon/repair/search.h"

static const double growths[] = {1, 1.25, 1.5, 2, 3};

#define ON_THE_GRID 0.05 /* in cells */

static size_t side_of(const search *s, int axis)
{
    return s->x->problem->grid.size[axis];
}

static bool affords(const search *s, const repair *r)
{
    size_t size[3];
    for (int axis = 0; axis < 3; axis++)
        size[axis] = side_of(s, axis) + (size_t)r->values[axis];
    return search_affords(s, size);
}

static bool has_margin(const repair *r)
{
    return r->values[0] + r->values[1] + r->values[2] > 0;
}

/* Along an axis on which all samples lie on the Cartesian grid, the image repeats. A larger grid would only
 * share it out among its copies, and so could explain any ghost. */
static bool repeats_along(const search *s, int axis)
{
    const problem *p = &s->copy.problem;
    const float *k = p->first.at.k.reals + axis;
    double to_cells = (double)side_of(s, axis) / p->grid.pitch[axis];
    for (size_t l = 0; l < p->first.at.count; l++) {
        double cells = ((double)k[axes_for(p->grid.size) * l] - *k) * to_cells;
        if (fabs(cells - rint(cells)) > ON_THE_GRID)
            return false;
    }
    return true;
}

/* Like the coarse grid, a grown one has a coarse pixel to spare. */
static double margin_at(const search *s, int axis, size_t level)
{
    double pitch = s->copy.problem.grid.pitch[axis], side = (double)side_of(s, axis);
    return level && !repeats_along(s, axis) ? 2 * ceil(ceil(growths[level] * side + pitch) / 2) - side : 0;
}

/* Returns false if the grid may not be that large, or cannot grow. */
static bool grow_to(const search *s, size_t level, repair *change)
{
    bool fits = level < COUNT_OF(growths) && growths[level] <= s->x->rules.most_growth;
    for (int axis = 0; fits && axis < axes_to_repair(s); axis++) {
        change->values[axis] = margin_at(s, axis, level);
        fits = side_of(s, axis) + (size_t)change->values[axis] <= (axis < 2 ? VOLUTE_MAX_SIZE : MAX_DEPTH);
    }
    return fits && has_margin(change);
}

static volute_status shrink(search *s, size_t from_level, double enough, repair *best, centre_fit *best_fit)
{
    for (int axis = 0; axis < axes_to_repair(s); axis++) {
        for (size_t level = from_level; best->values[axis] > 0 && level-- > 0;) {
            repair tried = *best;
            centre_fit outcome;
            tried.values[axis] = margin_at(s, axis, level);
            if (!has_margin(&tried) || !affords(s, &tried))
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
        grid[axis] = side_of(s, axis) + (size_t)p->repair.values[axis];
    p->finding = (volute_finding){.values = {(double)grid[0], (double)grid[1]},
                                  .along_z = grid[2] > 1 ? (double)grid[2] : 0};
    APPEND(p->done, "solved on %s and cropped, since the object goes beyond the view",
           size_label_of(grid).text);
    APPEND(p->suspected, "an object that goes beyond the view, out to %s", size_label_of(grid).text);
}

/* With a border as bright as the object, half the usual misfit is worth a search. */
static double sound_share(const examination *x)
{
    return x->rules.may_move ? MOTION_SHARE : x->fit.border >= BORDER_LIKE_THE_OBJECT ? SOUND / 2 : SOUND;
}

/* A larger grid would only hide density weights. */
static bool suggests_larger_grid(const examination *x)
{
    return unexplained(x, &x->fit) >= sound_share(x) && x->fit.border >= CUT_BORDER && !x->looks_weighted &&
           x->rules.most_growth >= growths[1];
}

static volute_status propose(search *s, proposal *p)
{
    const examination *x = s->x;
    double sound = sound_share(x);
    if (!suggests_larger_grid(x))
        return VOLUTE_OK;
    TRY(search_begin(s));
    repair best = {0}, tried = {0};
    centre_fit best_fit = s->unchanged, outcome;
    size_t best_level = 0;
    for (size_t level = 1;
         grow_to(s, level, &tried) && affords(s, &tried) && unexplained(x, &best_fit) > sound / 3; level++) {
        TRY(search_fit(s, &tried, &outcome));
        if (search_remainder(s, &outcome, &best_fit) <
            (x->rules.may_move ? LEFT_BY_GRID_IN_MOTION : LEFT_BY_GRID)) {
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
    p->repair = best;
    describe(s, p);
    proposal_make(p, s, &best_fit);
    return VOLUTE_OK;
}

static volute_status apply(const repair *r, draft *d)
{
    for (int axis = 0; axis < 3; axis++)
        d->problem.grid.size[axis] += (size_t)r->values[axis];
    return VOLUTE_OK;
}

const repair_kind grid_repair = {
    .name = "grid", .apply = apply, .propose = propose, .will_search = suggests_larger_grid, .handicap = 0.5};
