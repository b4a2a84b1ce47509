#include "recon/calibrate/centre_fit.h"

#include "backend/buffers.h"
#include "core/maths/linear.h"
#include "recon/calibrate/hyper.h"
#include "recon/calibrate/inversion.h"
#include "recon/fitted.h"

#define LINEAR_ITERATIONS 20
#define LINEAR_DAMPING 1e-3 /* of T's largest eigenvalues */

static volute_status measure_border(const problem *p, const cfloat *coil_images, centre_fit *found)
{
    image_shape s = shape_for(p->grid.size);
    size_t pixels = voxels_of(s);
    SCOPED float *power = NULL;
    TRY(ALLOCATE(power, pixels));
    for (size_t at = 0; at < p->coils * pixels; at++)
        power[at % pixels] += (float)cpower(coil_images[at]);
    float border = 0;
    for (int row = 0; row < s.nz * s.ny; row++) {
        int y = row % s.ny, z = row / s.ny;
        bool is_on_a_face =
            y == 0 || y == s.ny - 1 || (s.nz > 1 && !is_stack(p) && (z == 0 || z == s.nz - 1));
        for (int x = 0; x < s.nx; x += is_on_a_face ? 1 : MAX(s.nx - 1, 1))
            border = MAX(border, power[row * s.nx + x]);
    }
    float bright = percentile(power, pixels, 0.95);
    found->border = bright > 0 ? sqrtf(border / bright) : 0;
    return VOLUTE_OK;
}

static volute_status predict(const kspace_centre *centre, const cfloat *coil_images, cfloat *samples)
{
    encoding *op = &centre->solver->op;
    SCOPED_BY(scoped_batch_free) scoped_batch sent = {op->e, NO_BATCH};
    TRY(batch_ensure(op->e, &sent.images, 1, op->images));
    TRY(images_upload(op->e, sent.images, coil_images));
    return encoding_forward(op, 0, sent.images, samples);
}

/* Returns one component of the step from sample l to the next. At the end of an arm, the shorter of the two
 * steps is the one within it. */
static float step_at(const problem *whole, size_t l, int axis)
{
    const readout_set *r = &whole->first.at;
    size_t axes = axes_for(whole->grid.size);
    vector3 here = point_of_k(r->k.reals, axes, l),
            behind = difference(here, point_of_k(r->k.reals, axes, l ? l - 1 : l)),
            ahead = difference(point_of_k(r->k.reals, axes, l + 1 < r->count ? l + 1 : l), here);
    vector3 step =
        l + 1 == r->count || (l && squared_length(behind) < squared_length(ahead)) ? behind : ahead;
    return axis == 0 ? step.x : axis == 1 ? step.y : step.z;
}

/* To first order, a delay along an axis changes a sample by its step times the transform of the image times
 * that coordinate. `left` is Hf - s. */
static volute_status correlate_with_delay(const kspace_centre *centre, const problem *whole,
                                          const cfloat *coil_images, const cfloat *left, centre_fit *found)
{
    const problem *p = &centre->problem;
    const readout_set *r = &p->first.at;
    const size_t *size = p->grid.size, values = p->coils * voxels_in(size);
    SCOPED cfloat *moment = NULL;
    SCOPED cfloat *slope = NULL;
    TRY(ALLOCATE(moment, values));
    TRY(ALLOCATE(slope, p->coils * r->count));
    for (size_t axis = 0, stride = 1; axis < axes_for(size); stride *= size[axis++]) {
        for (size_t at = 0, middle = size[axis] / 2; at < values; at++)
            moment[at] =
                cmul(coil_images[at], (cfloat){0, (float)(at / stride % size[axis]) - (float)middle});
        TRY(predict(centre, moment, slope));
        double along = 0, norm = 0;
        for (size_t l = 0; l < r->count; l++) {
            float step = step_at(whole, place_at(r, l), (int)axis);
            for (size_t at = l; at < p->coils * r->count; at += r->count) {
                cfloat change = cscale(slope[at], step);
                along +=
                    weight_at(r, l) * ((double)change.re * left[at].re + (double)change.im * left[at].im);
                norm += weight_at(r, l) * cpower(change);
            }
        }
        found->like_delay = hypot(found->like_delay, norm > 0 ? along / sqrt(norm * found->misfit) : 0);
    }
    return VOLUTE_OK;
}

static void examine_arms(const problem *p, const cfloat *fitted, const cfloat *left, centre_fit *found)
{
    const readout_set *r = &p->first.at;
    for (size_t l = 0; l < r->count;) {
        zdouble along = 0;
        double norm = 0;
        for (size_t arm = place_at(r, l) / p->readout; l < r->count && place_at(r, l) / p->readout == arm;
             l++) {
            bool is_early = place_at(r, l) % p->readout < MOST_FIRST_SAMPLES;
            for (size_t at = l; at < p->coils * r->count; at += r->count) {
                along += weight_at(r, l) * widen(cmul(cconj(fitted[at]), left[at]));
                norm += weight_at(r, l) * cpower(fitted[at]);
                found->in_first_samples += is_early ? weight_at(r, l) * cpower(left[at]) / found->misfit : 0;
            }
        }
        found->like_gains += norm > 0 ? creal(along * conj(along)) / (norm * found->misfit) : 0;
    }
}

static volute_status describe(kspace_centre *centre, const cfloat *coil_images, const problem *whole,
                              centre_fit *found)
{
    const problem *p = &centre->problem;
    size_t count = p->first.at.count;
    SCOPED cfloat *left = NULL;
    TRY(ALLOCATE(left, p->coils * count));
    TRY(shared_create(&centre->fitted, p->coils * count, sizeof(cfloat)));
    TRY(solver_encode(centre->solver, p, 1));
    TRY(predict(centre, coil_images, centre->fitted.values));
    for (size_t at = 0; at < p->coils * count; at++) {
        left[at] = cadd(centre->fitted.values[at], cscale(p->first.samples.values[at], -1));
        double weight = weight_at(&p->first.at, at % count),
               energy = weight * cpower(p->first.samples.values[at]), misfit = weight * cpower(left[at]);
        found->count += weight;
        found->energy += energy;
        found->misfit += misfit;
        if (centre->areas.reals[at % count] >= DENSE_AREA)
            continue;
        found->dense_count += weight;
        found->dense_energy += energy;
        found->dense_misfit += misfit;
    }
    if (whole && p->readout && found->misfit > pow(COARSENESS, 2) * found->energy) {
        examine_arms(p, centre->fitted.values, left, found);
        TRY(correlate_with_delay(centre, whole, coil_images, left, found));
    }
    return measure_border(p, coil_images, found);
}

volute_status centre_fit_of_inversion(kspace_centre *centre, const cfloat *maps, const cfloat *image,
                                      const problem *whole, centre_fit *found)
{
    size_t pixels = voxels_in(centre->problem.grid.size), values = centre->problem.coils * pixels;
    SCOPED cfloat *coil_images = NULL;
    *found = (centre_fit){0};
    TRY(ALLOCATE(coil_images, values));
    for (size_t at = 0; at < values; at++)
        coil_images[at] = cmul(maps[at], image[at % pixels]);
    return centre->problem.first.at.count ? describe(centre, coil_images, whole, found) : VOLUTE_OK;
}

volute_status centre_fit_linear(kspace_centre *centre, coil_maps maps, const problem *whole,
                                centre_fit *found)
{
    solver *s = centre->solver;
    problem damped = centre->problem;
    SCOPED cfloat *images = NULL;
    SCOPED_ARRAY(shrunk);
    *found = (centre_fit){0};
    if (!damped.first.at.count)
        return VOLUTE_OK;
    TRY(centre_set_normal(centre));
    damped.maps = maps;
    damped.penalties = penalties_for(
        &damped, (hyper){{{0, INFINITY}, {LINEAR_DAMPING * maps.gain * centre->strength, INFINITY}}}, 1);
    TRY(ALLOCATE(images, images_in(&damped) * voxels_in(damped.grid.size)));
    TRY(solver_set(s, &damped, 1));
    TRY(solver_run(s, &damped, &(solve_job){.limit = LINEAR_ITERATIONS, .criterion_factor = 1}));
    TRY(images_download(s->op.e, s->x.f, images));
    if (!has_maps(&damped))
        return describe(centre, images, whole, found);
    TRY(maps_on_grid(&maps, damped.coils, &damped.grid, 1, &shrunk));
    return centre_fit_of_inversion(centre, shrunk.values, images, whole, found);
}

volute_status centre_fit_anew(kspace_centre *centre, bool nonlinear, listener told, const problem *whole,
                              centre_fit *found)
{
    size_t pixels = voxels_in(centre->problem.grid.size), coils = centre->problem.coils;
    SCOPED cfloat *maps = NULL;
    if (!nonlinear)
        return centre_fit_linear(centre, NO_MAPS, whole, found);
    TRY(ALLOCATE(maps, (coils + 1) * pixels));
    TRY(invert(centre, told, maps, maps + coils * pixels));
    return centre_fit_of_inversion(centre, maps, maps + coils * pixels, whole, found);
}
