#include "recon/calibrate/delay_search.h"

/* Sound real scans stay below this correlation. */
#define LIKE_DELAY 0.05

/* A probe away from a true delay, the unexplained energy is higher by at least this share. */
#define LEAST_RISE 0.25

/* The first trial delay moves a sample by about this many cells. */
#define FIRST_PROBE_CELLS 0.25
enum { MOST_ROUNDS = 4, MOST_MOVES = 6 };

static volute_status try_delay(const examination *x, const candidate *from, double step,
                               const double along[3], candidate *tried)
{
    *tried = *from;
    for (int axis = 0; axis < axes_to_repair(x); axis++)
        tried->delay[axis] += step * along[axis];
    return evaluate(x, tried, x->m->coils > 1);
}

/* Walks downhill in steps of `step` times `along`, and ends at the bottom of the parabola through the last
 * three. */
static volute_status search_line(const examination *x, candidate *best, double step, const double along[3])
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
    coarse_grid grid = coarse_grid_for(x->m->h);
    double total = 0, count = 0, directions[9] = {0}, alignment = 0;
    for (size_t l = 0; x->readout && l < s->count; l++) {
        vector3 k = point_of_k(s->k, axes_in(x->m), l);
        if (l % x->readout == 0 || hypotf(k.x, k.y) * grid.pitch > 0.5 || fabsf(k.z) * grid.pitch_z > 0.5)
            continue;
        vector3 step = difference(cells_of(shape, s, l), cells_of(shape, s, l - 1));
        double squared = squared_length(step), parts[] = {step.x, step.y, step.z};
        if (squared == 0 || (s->trust && s->trust[l] * s->trust[l - 1] == 0))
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

/* The search costs as much as many solves, so it needs a sign. A spiral's image takes up most of what a delay
 * changes, which leaves a weak correlation, but a bright border. */
bool suggests_delay(const examination *x, const candidate *c)
{
    double share = share_left(x, c), least = c->fit.border < BRIGHT_BORDER ? LIKE_DELAY : LIKE_DELAY / 2;
    /* In a small image, the estimate of the noise holds signal, and may hide the misfit. */
    if (share < COARSENESS && axes_in(x->m) == 3)
        return false;
    return share >= UNSOUND || c->fit.like_delay >= (share >= COARSENESS ? least : 2 * LIKE_DELAY);
}

/* A true delay lies in a sharp minimum. Other faults can tilt the misfit too, but gently. */
static volute_status check_sharpness(const examination *x, const candidate *c, double probe, bool *is_sharp)
{
    *is_sharp = true;
    for (int side = -1; side <= 1 && *is_sharp; side += 2) {
        candidate beside;
        TRY(try_delay(x, c, side * probe, (double[]){1, 1, 1}, &beside));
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
    static const double lines[][3] = {{1, 1, 1}, {1, -1, 0}, {1, 0, 0}, {0, 1, 0}};
    for (size_t i = 0; i < count; i++)
        TRY(search_line(x, best, probe, lines[i]));
    if (axes_to_repair(x) == 3)
        TRY(search_line(x, best, probe, (double[]){0, 0, 1}));
    return VOLUTE_OK;
}

static volute_status refine_delay(const examination *x, candidate *best, double probe)
{
    for (int round = 0; round < MOST_ROUNDS; round++) {
        candidate before = *best;
        TRY(search_lines(x, best, 4, probe));
        if (hypot(hypot(best->delay[0] - before.delay[0], best->delay[1] - before.delay[1]),
                  best->delay[2] - before.delay[2]) < 0.2 * probe)
            break;
    }
    return VOLUTE_OK;
}

volute_status search_delay(const examination *x, candidate *current)
{
    double step = suggests_delay(x, current) ? typical_step(x) : 0;
    if (step == 0)
        return VOLUTE_OK;
    double probe = FIRST_PROBE_CELLS / step;
    candidate best = *current;
    bool is_sharp = false;
    TRY(search_lines(x, &best, 2, probe));
    /* Each trial on a volume is dear. */
    if (axes_in(x->m) == 3 && best.fit.misfit > 0.95 * current->fit.misfit)
        return VOLUTE_OK;
    TRY(search_lines(x, &best, 2, 0.3 * probe));
    if (best.fit.misfit > 0.85 * current->fit.misfit)
        return VOLUTE_OK;
    TRY(refine_delay(x, &best, 0.3 * probe));
    TRY(search_lines(x, &best, 2, 0.1 * probe));
    TRY(check_sharpness(x, &best, probe, &is_sharp));
    /* Rounding to what is printed lets the printed values give the same image. */
    for (int axis = 0; axis < 3; axis++)
        best.delay[axis] = rint(100 * best.delay[axis]) / 100 + 0.0;
    candidate judged = with_lost_crowds(best, current);
    if (is_sharp &&
        is_clearly_better(x, &judged, current, has_grown(current) ? CLEARLY_LOWER : CLEARLY_LOWER_BY_DELAY))
        *current = best;
    return VOLUTE_OK;
}
