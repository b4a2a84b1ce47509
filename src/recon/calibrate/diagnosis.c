#include "recon/calibrate/diagnosis.h"

#include "recon/calibrate/delay_search.h"

static const double growths[] = {0, 0.25, 0.5, 1, 2};

/* Between the frames of a beating heart, motion alone leaves up to this share unexplained. A larger grid fits
 * some of that too, so it must then cut the misfit further to count. */
#define MOTION_SHARE 0.1
#define CLEARLY_LOWER_IN_MOTION 0.3

#define NEARLY_AS_MUCH 1.25 /* a ratio of unexplained shares */

static bool may_grow_to(const examination *x, size_t level)
{
    image_shape shape = x->m->h->e->shape;
    return level < COUNT_OF(growths) && 1 + growths[level] <= x->most_growth &&
           (1 + growths[level]) * MAX(shape.nx, shape.ny) < 0.9 * VOLUTE_MAX_SIZE &&
           (axes_to_repair(x) < 3 || (1 + growths[level]) * shape.nz < 0.9 * MAX_DEPTH);
}

/* Every pixel that the object does not need makes the problem less determined. So the grid grows only while
 * that helps, and then each axis shrinks again as far as it can. */
static volute_status search_grid(const examination *x, candidate *current)
{
    bool nonlinear = x->m->coils > 1;
    double sound = x->may_move ? MOTION_SHARE : SOUND;
    if (share_left(x, current) < sound || current->fit.border < CUT_BORDER)
        return VOLUTE_OK;
    candidate best = *current;
    size_t best_level = 0;
    for (size_t level = 1; may_grow_to(x, level) && share_left(x, &best) > sound / 3; level++) {
        candidate tried = *current;
        for (int axis = 0; axis < axes_to_repair(x); axis++)
            tried.growth[axis] = growths[level];
        TRY(evaluate(x, &tried, nonlinear));
        if (is_clearly_better(x, &tried, &best, x->may_move ? CLEARLY_LOWER_IN_MOTION : CLEARLY_LOWER)) {
            best = tried;
            best_level = level;
        } else if (level > best_level + 1 && tried.fit.border < BRIGHT_BORDER) {
            break;
        }
    }
    double enough = fmax(1.2 * share_left(x, &best), sound / 3);
    for (int axis = 0; axis < axes_to_repair(x); axis++) {
        for (size_t level = best_level; level-- > 0;) {
            candidate tried = best;
            tried.growth[axis] = growths[level];
            TRY(evaluate(x, &tried, nonlinear));
            if (share_left(x, &tried) > enough)
                break;
            best = tried;
        }
    }
    *current = best;
    return VOLUTE_OK;
}

typedef volute_status search_fn(const examination *x, candidate *current);

static volute_status attempt(const examination *x, search_fn *search, candidate *c, relief *effect)
{
    double before = share_left(x, c);
    TRY(search(x, c));
    if (share_left(x, c) != before)
        *effect = (relief){before, share_left(x, c)};
    return VOLUTE_OK;
}

static volute_status find_causes(const examination *x, candidate *c, diagnosis *found)
{
    candidate undelayed = *c;
    TRY(attempt(x, search_delay, c, &found->by_delay));
    /* A delay moves the peak of each spoke off the centre, which looks the same. A larger grid would only
     * hide weights. */
    found->is_weighted = x->looks_weighted && !is_delayed(c);
    if (found->is_weighted)
        return VOLUTE_OK;
    TRY(attempt(x, search_grid, c, &found->by_grid));
    if (has_grown(c) && is_delayed(c)) { /* the larger grid may explain it all by itself */
        relief alone = {0};
        TRY(attempt(x, search_grid, &undelayed, &alone));
        if (!is_clearly_better(x, c, &undelayed, CLEARLY_LOWER_BY_DELAY)) {
            *c = undelayed;
            found->by_grid = alone;
        }
    }
    /* An object far beyond the view can hide a delay. */
    return has_grown(c) && found->by_grid.before >= UNSOUND ? attempt(x, search_delay, c, &found->by_delay)
                                                            : VOLUTE_OK;
}

static double share_in_crowds(const examination *x, const candidate *c)
{
    return unexplained(x, c->fit.crowded_count, c->fit.crowded_energy, c->fit.crowded_misfit);
}

/* Given maps can clear a scan for a twentieth of the inversion's cost. They must explain nearly as much as
 * the coils' `own` images do, and show no sign of a fault. Maps may be cropped, so both borders count. */
static volute_status try_given_maps(const examination *x, candidate *own, bool *is_clear)
{
    SCOPED cfloat *shrunk = NULL;
    coil_maps maps = x->given;
    candidate c = {0};
    if (!maps.values || own->fit.border >= CUT_BORDER)
        return VOLUTE_OK;
    TRY(maps_shrink(&maps, x->m->coils, x->m->h->e->shape, grid_of(x, &c), &shrunk));
    TRY(coarse_fit_linear(x->room, maps, &c.fit));
    *is_clear = share_left(x, &c) < NEARLY_AS_MUCH * share_left(x, own) && c.fit.border < BRIGHT_BORDER &&
                !suggests_delay(x, &c) && share_in_crowds(x, &c) < UNSOUND;
    *own = *is_clear ? c : *own;
    return VOLUTE_OK;
}

/* The cheapest fit that leaves no doubt serves. */
static volute_status fit_first(const examination *x, candidate *c)
{
    TRY(evaluate(x, c, false));
    bool is_clear = x->m->coils == 1 || (share_left(x, c) < SOUND && !suggests_delay(x, c));
    if (!is_clear && !suggests_delay(x, c))
        TRY(try_given_maps(x, c, &is_clear));
    return is_clear ? VOLUTE_OK : evaluate(x, c, true);
}

volute_status diagnose(const examination *x, diagnosis *found)
{
    image_shape shape = x->m->h->e->shape;
    candidate c = {0};
    if (x->known)
        c.fit = *x->known;
    else
        TRY(fit_first(x, &c));
    *found = (diagnosis){0};
    TRY(find_causes(x, &c, found));
    coarse_grid grid = grid_of(x, &c);
    const double spans[] = {grid.nx * grid.pitch, grid.ny * grid.pitch, grid.nz * grid.pitch_z};
    const int sides[] = {shape.nx, shape.ny, shape.nz};
    for (int axis = 0; axis < 3; axis++) {
        found->delay[axis] = c.delay[axis];
        if (c.growth[axis] > 0)
            found->margin[axis] = round_up((size_t)ceil(spans[axis]), 2) - (size_t)sides[axis];
    }
    found->in_crowds = share_in_crowds(x, &c);
    found->is_unsound = share_left(x, &c) > UNSOUND;
    /* Frames may well disagree where their arms cross, which says nothing against any one of them. */
    found->distrusts_crowds = !x->may_move && !found->is_weighted && found->in_crowds > UNSOUND;
    return VOLUTE_OK;
}
