#include "recon/repair/search.h"

#include "core/delay.h"
#include "core/memory.h"
#include "recon/calibrate/coil_mix.h"

/* These are the copy's pixels along each side of a slice and of a volume, a stack's planes, and the most
 * coils. They are the least with which the delays in `bench/run harm` were found as well as with the maps'
 * own grid. */
enum { SIDE = 24, VOLUME_SIDE = 16, STACK_PLANES = 4, MOST_COILS = 4 };

/* Linear fits serve if they leave at least this share of what the frame's own fit left unexplained. */
#define SEEN_BY_LINEAR_FIT 0.7

static volute_status copy_centre(search *s)
{
    measurement fewer = *s->x->m;
    const fourier *h = fewer.h;
    size_t count = sampling_of(&fewer)->count;

    SCOPED_BY(coil_mix_free) coil_mix mix = {0};
    SCOPED cfloat *mixed = NULL;
    if (fewer.coils > MOST_COILS) {
        TRY(coil_mix_create(&mix, fewer.samples, fewer.coils, count, NULL, MOST_COILS));
        TRY(ALLOCATE(mixed, mix.kept * count));
        mix_coils(mix.mix, mix.kept, mix.coils, fewer.samples, count, 1, mixed, h->e->threads);
        fewer.samples = mixed;
        fewer.coils = mix.kept;
    }
    s->centre.grid = coarse_grid_within(h, h->e->shape.nz > 1 ? VOLUME_SIDE : SIDE,
                                        h->is_stack ? STACK_PLANES : VOLUME_SIDE);
    return centre_add(&s->centre, &fewer, 0);
}

static int widened(int coarse, double pitch, int fine, size_t margin)
{
    return margin ? MAX((int)rint((fine + (double)margin) / pitch), coarse + 1) : coarse;
}

static coarse_grid grid_under(const search *s, const repairs *change)
{
    image_shape shape = s->x->m->h->e->shape;
    coarse_grid g = s->centre.grid;
    return (coarse_grid){widened(g.nx, g.pitch, shape.nx, change->margin[0]),
                         widened(g.ny, g.pitch, shape.ny, change->margin[1]),
                         widened(g.nz, g.pitch_z, shape.nz, change->margin[2]), g.pitch, g.pitch_z};
}

/* Moves a point to where the delayed trajectory has it, and returns the factor that its samples then need:
 * they carry the phase ramp of the user's shift, which goes with the point. */
static cfloat move_point(const search *s, const float *late, centre_point *point)
{
    const measurement *m = s->x->m;
    coarse_grid g = s->centre.grid;
    vector3 moved = point_of_k(late, axes_in(m), point->place);
    const double coarse[] = {moved.x * g.pitch, moved.y * g.pitch, moved.z * g.pitch_z};
    for (int axis = 0; axis < 3; axis++)
        point->k[axis] = (float)clamp(coarse[axis], -FURTHEST_K, FURTHEST_K);
    return phasor(turns_across(difference(moved, point_of_k(sampling_of(m)->k, axes_in(m), point->place)),
                               s->x->shift));
}

static volute_status change_centre(const search *s, const repairs *change, kspace_centre *changed)
{
    const measurement *m = s->x->m;
    const centre_contrast *from = s->centre.contrasts;
    centre_contrast *to = changed->contrasts;
    size_t coils = s->centre.coils, readout = m->readout ? m->readout : sampling_of(m)->count;
    SCOPED float *late = NULL;
    *changed = s->centre;
    *to = (centre_contrast){0};
    changed->grid = grid_under(s, change);
    TRY(field_shrink(&m->h->field, m->h->e->shape, changed->grid, &changed->field));
    TRY(ALLOCATE(to->points, from->count));
    TRY(ALLOCATE(to->samples, from->count * coils));
    if (is_any_delay(change->delay)) {
        TRY(ALLOCATE(late, axes_in(m) * sampling_of(m)->count));
        delay_trajectory(sampling_of(m)->k, axes_in(m), sampling_of(m)->count, readout, change->delay, late);
    }
    for (size_t l = 0; l < from->count; l++) {
        centre_point point = from->points[l];
        if (point.place % readout < change->first_samples)
            continue;
        cfloat factor = late ? move_point(s, late, &point) : (cfloat){1, 0};
        factor = change->arm_gains ? cdivide(factor, change->arm_gains[point.place / readout]) : factor;
        for (size_t c = 0; c < coils; c++)
            to->samples[to->count * coils + c] = cmul(from->samples[l * coils + c], factor);
        to->points[to->count++] = point;
    }
    return VOLUTE_OK;
}

static double work_of_fit(const search *s, const repairs *change, bool nonlinear)
{
    return work_of_coarse_fit(s->x->m->h, grid_under(s, change), s->centre.coils, s->centre.contrasts->count,
                              nonlinear);
}

static volute_status fit_under(search *s, const repairs *change, bool nonlinear, coarse_fit *outcome)
{
    SCOPED_BY(centre_free) kspace_centre changed = {0};

    TRY(change_centre(s, change, &changed));
    TRY(coarse_scan_set(&s->scan, s->x->dev, &changed, s->x->m->h->transform));

    TRY(coarse_fit_anew(&s->scan, nonlinear, budget_listener(s->budget), MISFIT_ALONE, outcome));
    return budget_spend(s->budget, work_of_fit(s, change, nonlinear));
}

volute_status search_fit(search *s, const repairs *change, coarse_fit *outcome)
{
    return fit_under(s, change, s->nonlinear, outcome);
}

volute_status search_fit_linear(search *s, const repairs *change, coarse_fit *outcome)
{
    return fit_under(s, change, false, outcome);
}

bool search_affords(const search *s, const repairs *change)
{
    return s->budget->spent + work_of_fit(s, change, s->nonlinear) <= s->allowance;
}

volute_status search_begin(search *s)
{
    const repairs none = {0};
    if (s->centre.coils)
        return VOLUTE_OK;
    TRY(copy_centre(s));
    TRY(search_fit_linear(s, &none, &s->unchanged));
    /* All later fits weigh the samples as this one did, so that their residuals differ by the change alone.
     */
    for (size_t l = 0; l < s->scan.count; l++) {
        s->centre.contrasts->points[l].trust = s->scan.trust[l];
        s->centre.contrasts->points[l].area = s->scan.areas[l];
    }
    s->centre.is_evened = true;
    TRY(ALLOCATE(s->residual, s->scan.coils * s->scan.count));
    search_residual(s, s->residual);
    double seen = unexplained(s->x, &s->unchanged);
    if (s->centre.coils == 1 || seen > SEEN_BY_LINEAR_FIT * unexplained(s->x, &s->x->fit))
        return VOLUTE_OK;
    /* The copy's smaller grid may be what hides the fault, and then the dearer fit sees no more of it. */
    coarse_fit shared;
    TRY(fit_under(s, &none, true, &shared));
    s->nonlinear = seen <= SEEN_BY_LINEAR_FIT * unexplained(s->x, &shared);
    if (s->nonlinear) {
        s->unchanged = shared;
        search_residual(s, s->residual);
    }
    return VOLUTE_OK;
}

void search_free(search *s)
{
    centre_free(&s->centre);
    coarse_scan_free(&s->scan);
    release(&s->residual);
}

void search_residual(const search *s, cfloat *residual)
{
    const coarse_scan *scan = &s->scan;
    for (size_t at = 0; at < scan->coils * scan->count; at++)
        residual[at] = cscale(cadd(scan->fitted[at], cscale(scan->samples[at], -1)),
                              sqrtf(scan->trust[at % scan->count]));
}

double search_remainder(const search *s, const coarse_fit *after, const coarse_fit *before)
{
    if (!(after->energy > 0 && before->energy > 0))
        return 1;
    double left = pow(unexplained(s->x, after), 2),
           fall = before->misfit / before->energy - after->misfit / after->energy;
    return fall > COARSENESS * COARSENESS ? left / (left + fall) : 1;
}
