/* Gradient delays, by Gauss-Newton steps on the residual of the centre's fit.
 *
 * Each trial refits the image, and the maps if there are any, so the residual is a function of the delays
 * alone. Its derivatives come from one probe along each axis, and Broyden's rule keeps them up to date. A
 * whole residual says far more than its norm does, so a few trials suffice. The repair's values are the
 * delays. */
#include <string.h>

#include "core/maths/linear.h"
#include "core/memory.h"
#include "core/text.h"
#include "recon/repair/search.h"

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

typedef struct {
    search *search;
    int axes;
    double cell;   /* the delay that moves a typical sample by one cell */
    size_t values; /* the real numbers in a residual */
    repair best;
    centre_fit fit;
    float *residual, *tried; /* at the best delays, and at the latest */
    float *slopes;           /* [axes][values]: the derivatives of the residual */
} descent;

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

/* Fits a step away from the best delays, corrects the slopes along it, and stays there if the fit is better.
 */
static volute_status try_step(descent *d, const double step[3], bool *is_better)
{
    repair next = d->best;
    centre_fit outcome;
    for (int axis = 0; axis < d->axes; axis++)
        next.values[axis] += step[axis];
    TRY(search_fit(d->search, &next, &outcome));
    search_residual(d->search, (cfloat *)d->tried);
    double squared = pow(length_of(step), 2);
    for (size_t i = 0; i < d->values; i++) {
        double surprise = d->tried[i] - d->residual[i];
        for (int axis = 0; axis < d->axes; axis++)
            surprise -= step[axis] * d->slopes[(size_t)axis * d->values + i];
        for (int axis = 0; axis < d->axes; axis++)
            d->slopes[(size_t)axis * d->values + i] += (float)(surprise * step[axis] / squared);
    }
    *is_better = share_of(&outcome) < share_of(&d->fit);
    if (*is_better) {
        float *before = d->residual;
        d->residual = d->tried;
        d->tried = before;
        d->best = next;
        d->fit = outcome;
    }
    return VOLUTE_OK;
}

static double dot(const float *a, const float *b, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += (double)a[i] * b[i];
    return sum;
}

/* Writes the step that the slopes say is best, shortened to `longest`. */
static volute_status choose_step(const descent *d, double longest, double step[3])
{
    size_t n = (size_t)d->axes;
    double normal[9];
    for (size_t a = 0; a < n; a++) {
        step[a] = -dot(d->slopes + a * d->values, d->residual, d->values);
        for (size_t b = 0; b < n; b++)
            normal[a * n + b] = dot(d->slopes + a * d->values, d->slopes + b * d->values, d->values);
    }
    TRY(least_squares(normal, n, n, step, 1, 1e-6));
    double length = length_of(step);
    for (size_t a = 0; a < n && length > longest; a++)
        step[a] *= longest / length;
    return VOLUTE_OK;
}

/* Takes fresh slopes along the first few directions. On a spiral, a delay that all axes share mostly turns
 * the image, and so changes the residual far less than one that sets them apart. Its slope would be lost in a
 * difference of two others, and so has its own probe. */
static volute_status probe(descent *d, int directions)
{
    static const double probes[2][3][3] = {{{1, 1, 0}, {0.5, -0.5, 0}},
                                           {{1, 1, 1}, {0.5, -0.5, 0}, {0.25, 0.25, -0.5}}};
    double size = (d->best.values[0] > 0 ? -1 : 1) * PROBE_CELLS * d->cell;
    bool is_better = false;
    memset(d->slopes, 0, (size_t)d->axes * d->values * sizeof *d->slopes);
    for (int i = 0; i < directions && affords(d); i++) {
        const double *along = probes[d->axes - 2][i];
        TRY(try_step(d, (double[]){size * along[0], size * along[1], size * along[2]}, &is_better));
    }
    return VOLUTE_OK;
}

/* Far from the true delays, much of the residual does not follow its slopes, and their steps fall short. The
 * size of the residual still falls about linearly toward the truth, and tells how much further to go. */
static volute_status stretch(descent *d, const double step[3], double before)
{
    double ratio = sqrt(share_of(&d->fit) / before), length = length_of(step);
    double factor = fmin(fmin(ratio / (1 - ratio) / 2, MOST_STRETCH), LONGEST_CELLS * d->cell / length);
    bool is_better = false;
    if (factor < 1 || ratio > 1 - LEAST_PROGRESS / 4 || !affords(d))
        return VOLUTE_OK;
    return try_step(d, (double[]){factor * step[0], factor * step[1], factor * step[2]}, &is_better);
}

static volute_status descend(descent *d, int directions)
{
    double history[MOST_STEPS], longest = LONGEST_CELLS * d->cell;
    bool is_better = false;
    TRY(probe(d, directions));
    for (int i = 0; i < MOST_STEPS && affords(d); i++) {
        double step[3] = {0};
        history[i] = share_of(&d->fit);
        TRY(choose_step(d, longest, step));
        if (!(length_of(step) > SETTLED_CELLS * d->cell) ||
            (i >= 2 && history[i] > (1 - LEAST_PROGRESS) * history[i - 2]))
            break;
        TRY(try_step(d, step, &is_better));
        longest = is_better ? LONGEST_CELLS * d->cell : length_of(step) / 2;
        if (is_better && length_of(step) > PROBE_CELLS * d->cell / 2)
            TRY(stretch(d, step, history[i]));
    }
    return VOLUTE_OK;
}

/* Broyden's rule corrects the slopes only along the path. So a descent that has come far begins anew where it
 * has stopped. */
static volute_status descend_fully(descent *d)
{
    for (double moved = INFINITY; moved > FAR_CELLS * d->cell && affords(d);) {
        const repair from = d->best;
        TRY(descend(d, d->axes));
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
static volute_status descend_from_beyond(descent *d)
{
    descent second = *d;
    double beyond = BEYOND_CELLS * d->cell;
    second.best = (repair){.values = {beyond, beyond, d->axes == 3 ? beyond : 0}};
    TRY(search_fit(d->search, &second.best, &second.fit));
    search_residual(d->search, (cfloat *)second.residual);
    TRY(descend(&second, 1));
    TRY(descend_fully(&second));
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
    p->advice = ". The gradients may have played another trajectory than the one given, which turns and "
                "blurs an image";
    APPEND(p->option, "--gradient-delay=%s", list);
}

static volute_status propose(search *s, proposal *p)
{
    const examination *x = s->x;
    double step = x->rules.seeks_delays && suggests_delay(x, &x->fit) ? typical_step(x->problem) : 0;
    if (step == 0)
        return VOLUTE_OK;
    TRY(search_begin(s));
    descent d = {.search = s,
                 .axes = axes_to_repair(s),
                 .cell = 1 / step,
                 .values = 2 * s->copy.problem.coils * s->copy.problem.first.at.count,
                 .fit = s->unchanged};
    if (!(d.fit.energy > 0) || !search_affords(s, x->problem->grid.size))
        return VOLUTE_OK;
    SCOPED float *room = NULL;
    TRY(ALLOCATE(room, 5 * d.values));
    d.residual = memcpy(room, s->residual, d.values * sizeof *room);
    d.tried = room + d.values;
    d.slopes = room + 2 * d.values;
    TRY(descend_fully(&d));
    if (unexplained(x, &d.fit) > SOUND && affords(&d))
        TRY(descend_from_beyond(&d));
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
