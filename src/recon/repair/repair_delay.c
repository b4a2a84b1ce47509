/* Gradient delays, by a descent along each axis. The repair's values are the delays. */
#include <string.h>

#include "core/memory.h"
#include "core/text.h"
#include "recon/repair/descent.h"

/* These are how far a delay moves a typical sample, in cells: in a probe, in the longest step, in a step that
 * ends the search, in a descent that calls for fresh slopes, and at the second start. */
#define PROBE_CELLS 0.1
#define LONGEST_CELLS 0.6
#define SETTLED_CELLS 0.003
#define FAR_CELLS 0.15
#define BEYOND_CELLS 0.9

/* A descent ends when two steps together remove less than this share of the misfit. */
#define LEAST_PROGRESS 0.1
enum { MOST_STEPS = 10, MOST_STRETCH = 3 };

/* Returns the mean step between samples in the centre, in cells; 0 if all steps are parallel, as Cartesian
 * ones are. A delay then only moves the image's phase. */
static double typical_step(const problem *p)
{
    const readout_set *r = &p->first.at;
    image_grid grid = centre_grid(p);
    double total = 0, count = 0, directions[9] = {0}, alignment = 0;
    for (size_t l = 0; l < r->count; l++) {
        vector3 k = point_of_k(r->k.reals, axes_for(grid.size), l);
        if (l % p->readout == 0 || hypotf(k.x, k.y) * grid.pitch[0] > 0.5 || fabsf(k.z) * grid.pitch[2] > 0.5)
            continue;
        vector3 step = difference(cells_at(p, r, l), cells_at(p, r, l - 1));
        double squared = squared_length(step), parts[] = {step.x, step.y, step.z};
        if (squared == 0 || weight_at(r, l) * weight_at(r, l - 1) == 0)
            continue;
        for (int i = 0; i < 9; i++)
            directions[i] += parts[i / 3] * parts[i % 3] / squared;
        total += sqrt(squared);
        count++;
    }
    for (int i = 0; i < 9; i++)
        alignment += directions[i] * directions[i];
    return alignment < 0.9 * count * count ? total / count : 0;
}

static double share_of(const centre_fit *outcome)
{
    return outcome->misfit / outcome->energy;
}

static double length_of(const double step[3])
{
    return hypot(hypot(step[0], step[1]), step[2]);
}

static double remainder_of(const descent *d)
{
    return search_remainder(d->search, &d->fit, &d->search->unchanged);
}

static bool affords(const descent *d)
{
    if (remainder_of(d) < LEFT_BY_DELAY / 2)
        d->search->allowance = d->search->most;
    return search_affords(d->search, d->search->x->problem->grid.size);
}

/* `cell` is the delay that moves a typical sample by one cell.
 *
 * Takes fresh slopes along the first few directions. On a spiral, a delay that all axes share mostly turns
 * the image, and so changes the residual far less than one that sets them apart. Its slope would be lost in a
 * difference of two others, and so has its own probe. */
static volute_status probe(descent *d, double cell, int directions)
{
    static const double probes[2][3][3] = {{{1, 1, 0}, {0.5, -0.5, 0}},
                                           {{1, 1, 1}, {0.5, -0.5, 0}, {0.25, 0.25, -0.5}}};
    double size = (d->best.values[0] > 0 ? -1 : 1) * PROBE_CELLS * cell;
    bool is_better = false;
    memset(d->slopes, 0, d->count * d->values * sizeof *d->slopes);
    for (int i = 0; i < directions && affords(d); i++) {
        const double *along = probes[d->count - 2][i];
        TRY(descent_try(d, (double[]){size * along[0], size * along[1], size * along[2]}, &is_better));
    }
    return VOLUTE_OK;
}

/* Far from the true delays, much of the residual does not follow its slopes, and their steps fall short. The
 * size of the residual still falls about linearly toward the truth, and tells how much further to go. */
static volute_status stretch(descent *d, double cell, const double step[3], double before)
{
    double ratio = sqrt(share_of(&d->fit) / before), length = length_of(step);
    double factor = fmin(fmin(ratio / (1 - ratio) / 2, MOST_STRETCH), LONGEST_CELLS * cell / length);
    bool is_better = false;
    if (factor < 1 || ratio > 1 - LEAST_PROGRESS / 4 || !affords(d))
        return VOLUTE_OK;
    return descent_try(d, (double[]){factor * step[0], factor * step[1], factor * step[2]}, &is_better);
}

static volute_status descend(descent *d, double cell, int directions)
{
    double history[MOST_STEPS], longest = LONGEST_CELLS * cell;
    bool is_better = false;
    TRY(probe(d, cell, directions));
    for (int i = 0; i < MOST_STEPS && affords(d); i++) {
        double step[3] = {0};
        history[i] = share_of(&d->fit);
        TRY(descent_choose(d, longest, step));
        if (!(length_of(step) > SETTLED_CELLS * cell) ||
            (i >= 2 && history[i] > (1 - LEAST_PROGRESS) * history[i - 2]))
            break;
        TRY(descent_try(d, step, &is_better));
        longest = is_better ? LONGEST_CELLS * cell : length_of(step) / 2;
        if (is_better && length_of(step) > PROBE_CELLS * cell / 2)
            TRY(stretch(d, cell, step, history[i]));
    }
    return VOLUTE_OK;
}

/* Broyden's rule corrects the slopes only along the path. So a descent that has come far begins anew where it
 * has stopped. */
static volute_status descend_fully(descent *d, double cell)
{
    for (double moved = INFINITY; moved > FAR_CELLS * cell && affords(d);) {
        const repair from = d->best;
        TRY(descend(d, cell, (int)d->count));
        const double *to = d->best.values;
        moved = remainder_of(d) > LEFT_BY_DELAY
                    ? 0
                    : length_of(
                          (double[]){to[0] - from.values[0], to[1] - from.values[1], to[2] - from.values[2]});
    }
    return VOLUTE_OK;
}

/* Short of a spiral's true delay the misfit can be flat, since the image takes up the change. Beyond it the
 * misfit rises steadily. So if the descent from no delay has left much unexplained, a second one starts from
 * beyond, at first with one delay for all axes. */
static volute_status descend_from_beyond(descent *d, double cell)
{
    descent second = *d;
    double beyond = BEYOND_CELLS * cell;
    second.best = (repair){.values = {beyond, beyond, d->count == 3 ? beyond : 0}};
    TRY(search_fit(d->search, &second.best, &second.fit));
    search_residual(d->search, (cfloat *)second.residual);
    TRY(descend(&second, cell, 1));
    TRY(descend_fully(&second, cell));
    *d = share_of(&second.fit) < share_of(&d->fit) ? second : *d;
    return VOLUTE_OK;
}

static void describe(proposal *p, bool is_volume)
{
    const double *delay = p->repair.values;
    char list[60] = "";
    APPEND(list, is_volume ? "%g,%g,%g" : "%g,%g", delay[0], delay[1], delay[2]);
    p->finding = (volute_finding){.values = {delay[0], delay[1]}, .along_z = delay[2]};
    APPEND(p->done, "found gradient delays of %s samples", list);
    APPEND(p->suspected, "gradient delays of %s samples", list);
    p->advice =
        ". The gradients may have played another trajectory than the one given, which turns and "
        "blurs an image; --girf corrects that from a measured response, and --girf auto tries to find one";
    APPEND(p->option, "--gradient-delay=%s", list);
}

static volute_status propose(search *s, proposal *p)
{
    const examination *x = s->x;
    double step = x->rules.seeks_delays && suggests_delay(x, &x->fit) ? typical_step(x->problem) : 0;
    if (step == 0)
        return VOLUTE_OK;
    SCOPED float *room = NULL;
    descent d;
    TRY(descent_begin(&d, s, &room));
    if (!(d.fit.energy > 0) || !search_affords(s, x->problem->grid.size))
        return VOLUTE_OK;
    for (; d.count < (size_t)axes_to_repair(s); d.count++)
        d.directions[d.count][d.count] = 1;
    TRY(descend_fully(&d, 1 / step));
    if (unexplained(x, &d.fit) > SOUND && affords(&d))
        TRY(descend_from_beyond(&d, 1 / step));
    if (remainder_of(&d) > LEFT_BY_DELAY)
        return VOLUTE_OK;
    /* Rounding to what is printed lets the printed values give the same image. */
    for (int axis = 0; axis < 3; axis++)
        p->repair.values[axis] = rint(100 * d.best.values[axis]) / 100 + 0.0;
    describe(p, x->problem->grid.size[2] > 1);
    p->explains_all = unexplained(x, &d.fit) == 0;
    proposal_make(p, s, &d.fit);
    return VOLUTE_OK;
}

static volute_status apply(const repair *r, draft *d)
{
    return draft_delay(d, r->values);
}

const repair_kind delay_repair = {.name = "gradient-delay", .apply = apply, .propose = propose};
