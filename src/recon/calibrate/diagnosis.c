#include "recon/calibrate/diagnosis.h"

#include "core/delay.h"
#include "core/memory.h"

/* A change must cut the misfit to this share, to be taken for the cause. A larger grid has many more unknowns
 * to fit with, and delays have only two. */
#define CLEARLY_LOWER 0.5
#define CLEARLY_LOWER_BY_DELAY 0.7

/* What the model cannot explain piles up on the grid's border. An object that goes on beyond it makes the
 * border brighter still. */
#define BRIGHT_BORDER 0.25
#define CUT_BORDER 0.6

/* From this unexplained share on a scan is unsound, and crowded samples lose trust. Sound real scans leave up
 * to 0.11. */
#define UNSOUND 0.15

/* Sound real scans stay below this correlation. */
#define LIKE_DELAY 0.05

/* The noise is itself an estimate, so this many times its power counts as explained. */
#define NOISE_ALLOWED 2.0

/* The coarse grid itself leaves up to this share of a sharp object unexplained. */
#define COARSENESS 0.012

/* A probe away from a true delay, the unexplained energy is higher by at least this share. */
#define LEAST_RISE 0.25

/* The first trial delay moves a sample by about this many cells. */
#define FIRST_PROBE_CELLS 0.25
enum { MOST_ROUNDS = 4, MOST_MOVES = 6 };

static const double growths[] = {1, 1.25, 1.5, 2, 3};

typedef struct {
    double delay[2];
    size_t growth[2]; /* an index of `growths` for each axis */
    coarse_fit fit;
} candidate;

static double unexplained(const examination *x, double count, double energy, double misfit)
{
    return energy > 0 ? sqrt(fmax(misfit - NOISE_ALLOWED * count * x->noise_power, 0) / energy) : 0;
}

static double share_left(const examination *x, const candidate *c)
{
    return unexplained(x, c->fit.count, c->fit.energy, c->fit.misfit);
}

/* Returns by how much c leaves less of the signal's energy than `than` does, as a share of it. */
static double gain_over(const candidate *c, const candidate *than)
{
    return c->fit.energy > 0 ? (than->fit.misfit - c->fit.misfit) / c->fit.energy : 0;
}

static bool is_clearly_better(const examination *x, const candidate *c, const candidate *than, double share)
{
    double now = pow(share_left(x, c), 2), gain = gain_over(c, than);
    return gain > COARSENESS * COARSENESS && now < share * (now + gain);
}

static bool has_grown(const candidate *c)
{
    return c->growth[0] || c->growth[1];
}

static bool is_delayed(const candidate *c)
{
    return c->delay[0] != 0 || c->delay[1] != 0;
}

static coarse_grid grid_of(const examination *x, const candidate *c)
{
    coarse_grid grid = coarse_grid_for(x->m->h->e->shape.nx, x->m->h->e->shape.ny);
    return (coarse_grid){(int)ceil(grid.nx * growths[c->growth[0]]),
                         (int)ceil(grid.ny * growths[c->growth[1]]), grid.pitch};
}

static volute_status evaluate(const examination *x, candidate *c, bool nonlinear)
{
    const sampling *s = sampling_of(x->m);
    SCOPED_BY(centre_free) kspace_centre centre = {.grid = grid_of(x, c)};
    SCOPED float *late = NULL;
    if (is_delayed(c)) {
        TRY(ALLOCATE(late, 2 * s->count));
        delay_trajectory(s->k, s->count, x->readout, c->delay, late);
    }
    TRY(centre_add_moved(&centre, x->m, 0, late, x->shift));
    TRY(coarse_scan_set(x->room, x->dev, &centre, x->m->h->transform));
    TRY(coarse_fit_anew(x->room, nonlinear, x->m->listener, &c->fit));
    return VOLUTE_OK;
}

static volute_status try_delay(const examination *x, const candidate *from, double step,
                               const double along[2], candidate *tried)
{
    *tried = *from;
    tried->delay[0] += step * along[0];
    tried->delay[1] += step * along[1];
    return evaluate(x, tried, x->m->coils > 1);
}

/* Walks downhill in steps of `step` times `along`, and ends at the bottom of the parabola through the last
 * three. */
static volute_status search_line(const examination *x, candidate *best, double step, const double along[2])
{
    candidate behind, ahead;
    TRY(try_delay(x, best, -step, along, &behind));
    TRY(try_delay(x, best, step, along, &ahead));
    if (behind.fit.misfit < ahead.fit.misfit) {
        candidate lower = behind;
        behind = ahead;
        ahead = lower;
        step = -step;
    }
    /* On a larger grid, a spiral fits almost as well at delays that are far off. */
    for (int move = 0; !has_grown(best) && move < MOST_MOVES && ahead.fit.misfit < best->fit.misfit; move++) {
        behind = *best;
        *best = ahead;
        TRY(try_delay(x, best, step, along, &ahead));
    }
    double curvature = behind.fit.misfit - 2 * best->fit.misfit + ahead.fit.misfit;
    double move =
        curvature > 0 ? step * clamp((behind.fit.misfit - ahead.fit.misfit) / (2 * curvature), -1, 1) : 0;
    if (fabs(move) < 0.02 * fabs(step))
        return VOLUTE_OK;
    TRY(try_delay(x, best, move, along, &ahead));
    *best = ahead.fit.misfit < best->fit.misfit ? ahead : *best;
    return VOLUTE_OK;
}

/* Returns the mean step between samples in the centre, in cells; 0 if all steps are parallel, as Cartesian
 * ones are. A delay then only moves the image's phase. */
static double typical_step(const examination *x)
{
    const sampling *s = sampling_of(x->m);
    image_shape shape = x->m->h->e->shape;
    double pitch = coarse_grid_for(shape.nx, shape.ny).pitch, total = 0, count = 0;
    cfloat directions = {0, 0};
    for (size_t l = 0; x->readout && l < s->count; l++) {
        if (l % x->readout == 0 || hypotf(s->k[2 * l], s->k[2 * l + 1]) * pitch > 0.5)
            continue;
        cfloat step = {(s->k[2 * l] - s->k[2 * l - 2]) * (float)shape.nx,
                       (s->k[2 * l + 1] - s->k[2 * l - 1]) * (float)shape.ny};
        double length = cmagnitude(step);
        if (length == 0 || (s->trust && s->trust[l] * s->trust[l - 1] == 0))
            continue;
        directions = cadd(directions, cscale(cmul(step, step), 1 / (length * length)));
        total += length;
        count++;
    }
    return cmagnitude(directions) < 0.9 * count ? total / count : 0;
}

/* The search costs as much as many solves, so it needs a sign. A spiral's image takes up most of what a delay
 * changes, which leaves a weak correlation, but a bright border. */
static bool suggests_delay(const examination *x, const candidate *c)
{
    double share = share_left(x, c), least = c->fit.border < BRIGHT_BORDER ? LIKE_DELAY : LIKE_DELAY / 2;
    /* In a small image, the estimate of the noise holds signal, and may hide the misfit. */
    return share >= UNSOUND || c->fit.like_delay >= (share >= COARSENESS ? least : 2 * LIKE_DELAY);
}

/* A true delay lies in a sharp minimum. Other faults can tilt the misfit too, but gently. */
static volute_status check_sharpness(const examination *x, const candidate *c, double probe, bool *is_sharp)
{
    *is_sharp = true;
    for (int side = -1; side <= 1 && *is_sharp; side += 2) {
        candidate beside;
        TRY(try_delay(x, c, side * probe, (double[]){1, 1}, &beside));
        *is_sharp =
            gain_over(c, &beside) > fmax(LEAST_RISE * pow(share_left(x, c), 2), pow(COARSENESS / 2, 2));
    }
    return VOLUTE_OK;
}

/* A negative delay pulls the starts of spiral arms apart, which hides any disagreement between them. So
 * crowds that are gone keep their misfit, unless nearly all the rest is gone too. */
static candidate with_lost_crowds(candidate c, const candidate *before)
{
    if (c.fit.crowded_energy < before->fit.crowded_energy / 2 && c.fit.misfit > before->fit.misfit / 20)
        c.fit.misfit += before->fit.crowded_misfit;
    return c;
}

/* A delay that both axes share and one that sets them apart act almost independently, so these lines come
 * first. */
static volute_status search_lines(const examination *x, candidate *best, size_t count, double probe)
{
    static const double lines[][2] = {{1, 1}, {1, -1}, {1, 0}, {0, 1}};
    for (size_t i = 0; i < count; i++)
        TRY(search_line(x, best, probe, lines[i]));
    return VOLUTE_OK;
}

static volute_status refine_delay(const examination *x, candidate *best, double probe)
{
    for (int round = 0; round < MOST_ROUNDS; round++) {
        candidate before = *best;
        TRY(search_lines(x, best, 4, probe));
        if (hypot(best->delay[0] - before.delay[0], best->delay[1] - before.delay[1]) < 0.2 * probe)
            break;
    }
    return VOLUTE_OK;
}

static volute_status search_delay(const examination *x, candidate *current)
{
    double step = suggests_delay(x, current) ? typical_step(x) : 0;
    if (step == 0)
        return VOLUTE_OK;
    double probe = FIRST_PROBE_CELLS / step;
    candidate best = *current;
    bool is_sharp = false;
    TRY(search_lines(x, &best, 2, probe));
    TRY(search_lines(x, &best, 2, 0.3 * probe));
    if (best.fit.misfit > 0.85 * current->fit.misfit)
        return VOLUTE_OK;
    TRY(refine_delay(x, &best, 0.3 * probe));
    TRY(search_lines(x, &best, 2, 0.1 * probe));
    TRY(check_sharpness(x, &best, probe, &is_sharp));
    /* Rounding to what is printed lets the printed values give the same image. */
    for (int axis = 0; axis < 2; axis++)
        best.delay[axis] = rint(100 * best.delay[axis]) / 100 + 0.0;
    candidate judged = with_lost_crowds(best, current);
    if (is_sharp &&
        is_clearly_better(x, &judged, current, has_grown(current) ? CLEARLY_LOWER : CLEARLY_LOWER_BY_DELAY))
        *current = best;
    return VOLUTE_OK;
}

static bool may_grow_to(const examination *x, size_t level)
{
    image_shape shape = x->m->h->e->shape;
    return level < COUNT_OF(growths) && growths[level] <= x->most_growth &&
           growths[level] * MAX(shape.nx, shape.ny) < 0.9 * VOLUTE_MAX_SIZE;
}

/* Every pixel that the object does not need makes the problem less determined. So the grid grows only while
 * that helps, and then each axis shrinks again as far as it can. */
static volute_status search_grid(const examination *x, candidate *current)
{
    bool nonlinear = x->m->coils > 1;
    if (share_left(x, current) < SOUND || current->fit.border < CUT_BORDER)
        return VOLUTE_OK;
    candidate best = *current;
    for (size_t level = 1; may_grow_to(x, level) && share_left(x, &best) > SOUND / 3; level++) {
        candidate tried = {{current->delay[0], current->delay[1]}, {level, level}, current->fit};
        TRY(evaluate(x, &tried, nonlinear));
        if (is_clearly_better(x, &tried, &best, CLEARLY_LOWER))
            best = tried;
        else if (level > best.growth[0] + 1 && tried.fit.border < BRIGHT_BORDER)
            break;
    }
    double enough = fmax(1.2 * share_left(x, &best), SOUND / 3);
    for (int axis = 0; axis < 2; axis++) {
        for (candidate tried = best; tried.growth[axis]-- > 0; best = tried) {
            TRY(evaluate(x, &tried, nonlinear));
            if (share_left(x, &tried) > enough)
                break;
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

volute_status diagnose(const examination *x, diagnosis *found)
{
    image_shape shape = x->m->h->e->shape;
    candidate c = {0};
    if (x->known)
        c.fit = *x->known;
    else
        TRY(evaluate(x, &c, false));
    if (!x->known && x->m->coils > 1 && share_left(x, &c) >= SOUND)
        TRY(evaluate(x, &c, true));
    *found = (diagnosis){0};
    TRY(find_causes(x, &c, found));
    coarse_grid grid = grid_of(x, &c);
    for (int axis = 0; axis < 2; axis++) {
        found->delay[axis] = c.delay[axis];
        if (c.growth[axis])
            found->margin[axis] = round_up((size_t)ceil((axis ? grid.ny : grid.nx) * grid.pitch), 2) -
                                  (size_t)(axis ? shape.ny : shape.nx);
    }
    found->in_crowds = unexplained(x, c.fit.crowded_count, c.fit.crowded_energy, c.fit.crowded_misfit);
    found->is_unsound = share_left(x, &c) > UNSOUND;
    found->distrusts_crowds = !found->is_weighted && found->in_crowds > UNSOUND;
    return VOLUTE_OK;
}
