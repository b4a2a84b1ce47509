#include "recon/calibrate/coarse_fit.h"

#include "core/linear.h"
#include "core/memory.h"
#include "recon/calibrate/inversion.h"
#include "recon/operator/buffers.h"
#include "recon/operator/encoding.h"

#define LINEAR_ITERATIONS 20
#define LINEAR_DAMPING 1e-3 /* of T's largest eigenvalues */

static volute_status measure_border(const coarse_scan *scan, const cfloat *coil_images, coarse_fit *found)
{
    image_shape s = scan->e->shape;
    size_t pixels = voxels_of(s);
    SCOPED float *power = NULL;
    TRY(ALLOCATE(power, pixels));
    for (size_t at = 0; at < scan->members * scan->coils * pixels; at++)
        power[at % pixels] += (float)cpower(coil_images[at]);
    float border = 0;
    for (int row = 0; row < s.nz * s.ny; row++) {
        int y = row % s.ny, z = row / s.ny;
        bool is_on_a_face =
            y == 0 || y == s.ny - 1 || (s.nz > 1 && !scan->h.is_stack && (z == 0 || z == s.nz - 1));
        for (int x = 0; x < s.nx; x += is_on_a_face ? 1 : MAX(s.nx - 1, 1))
            border = MAX(border, power[row * s.nx + x]);
    }
    float bright = percentile(power, pixels, 0.95);
    found->border = bright > 0 ? sqrtf(border / bright) : 0;
    return VOLUTE_OK;
}

/* To first order, a delay along an axis changes a sample by its step times the transform of the image times
 * that coordinate. This overwrites `on_device`. */
static volute_status correlate_with_delay(coarse_scan *scan, const cfloat *coil_images, batch on_device,
                                          const cfloat *left, coarse_fit *found)
{
    image_shape s = scan->e->shape;
    size_t pixels = voxels_of(s), values = scan->members * scan->coils * pixels;
    SCOPED cfloat *moment = NULL;
    SCOPED cfloat *slope = NULL;
    TRY(ALLOCATE(moment, values));
    TRY(ALLOCATE(slope, scan->coils * scan->count));
    const int sides[] = {s.nx, s.ny, s.nz}, strides[] = {1, s.nx, s.nx * s.ny};
    for (int axis = 0; axis < axes_of(s); axis++) {
        for (size_t at = 0; at < values; at++) {
            int i = (int)(at % pixels), from_centre = i / strides[axis] % sides[axis] - sides[axis] / 2;
            moment[at] = cmul(coil_images[at], (cfloat){0, (float)from_centre});
        }
        TRY(images_upload(scan->e, on_device, moment));
        TRY(fourier_forward(&scan->h, on_device, slope));
        double along = 0, norm = 0;
        for (size_t member = 0, first = 0, at = 0; member < scan->members;
             first += scan->h.members[member++].sampling.count) {
            size_t count = scan->h.members[member].sampling.count;
            for (size_t i = 0; i < scan->coils * count; i++, at++) {
                size_t l = first + i % count;
                cfloat change = cscale(slope[at], scan->steps[(size_t)axes_of(s) * l + (size_t)axis]);
                along += scan->trust[l] * ((double)change.re * left[at].re + (double)change.im * left[at].im);
                norm += scan->trust[l] * cpower(change);
            }
        }
        found->like_delay = hypot(found->like_delay, norm > 0 ? along / sqrt(norm * found->misfit) : 0);
    }
    return VOLUTE_OK;
}

/* The scan has one member. `left` is Hf - s. */
static void examine_arms(const coarse_scan *scan, const cfloat *left, coarse_fit *found)
{
    for (size_t l = 0; l < scan->count;) {
        zdouble along = 0;
        double norm = 0;
        for (size_t arm = scan->places[l] / scan->readout;
             l < scan->count && scan->places[l] / scan->readout == arm; l++) {
            bool is_early = scan->places[l] % scan->readout < MOST_FIRST_SAMPLES;
            for (size_t at = l; at < scan->coils * scan->count; at += scan->count) {
                along += scan->trust[l] * widen(cmul(cconj(scan->fitted[at]), left[at]));
                norm += scan->trust[l] * cpower(scan->fitted[at]);
                found->in_first_samples += is_early ? scan->trust[l] * cpower(left[at]) / found->misfit : 0;
            }
        }
        found->like_gains += norm > 0 ? creal(along * conj(along)) / (norm * found->misfit) : 0;
    }
}

/* The coil images are both on the host and in `on_device`. */
static volute_status describe(coarse_scan *scan, const cfloat *coil_images, batch on_device,
                              fit_detail detail, coarse_fit *found)
{
    SCOPED cfloat *left = NULL;
    TRY(ALLOCATE(left, scan->coils * scan->count));
    TRY(fourier_forward(&scan->h, on_device, scan->fitted));
    for (size_t member = 0, first = 0, at = 0; member < scan->members;
         first += scan->h.members[member++].sampling.count) {
        size_t count = scan->h.members[member].sampling.count;
        for (size_t i = 0; i < scan->coils * count; i++, at++) {
            double trust = scan->trust[first + i % count], energy = trust * cpower(scan->samples[at]);
            left[at] = cadd(scan->fitted[at], cscale(scan->samples[at], -1));
            double misfit = trust * cpower(left[at]);
            found->count += trust;
            found->energy += energy;
            found->misfit += misfit;
            if (scan->areas[first + i % count] >= CROWDED_AREA)
                continue;
            found->crowded_count += trust;
            found->crowded_energy += energy;
            found->crowded_misfit += misfit;
        }
    }
    if (detail == WITH_SIGNS && scan->readout && scan->members == 1 &&
        found->misfit > pow(COARSENESS, 2) * found->energy) {
        examine_arms(scan, left, found);
        TRY(correlate_with_delay(scan, coil_images, on_device, left, found));
    }
    return measure_border(scan, coil_images, found);
}

volute_status coarse_fit_of_inversion(coarse_scan *scan, const cfloat *maps, const cfloat *images,
                                      fit_detail detail, coarse_fit *found)
{
    engine *e = scan->e;
    size_t pixels = voxels_of(e->shape), each = scan->coils * pixels;
    SCOPED cfloat *coil_images = NULL;
    SCOPED_BY(scoped_batch_free) scoped_batch on_device = {e, NO_BATCH};
    *found = (coarse_fit){0};
    if (!scan->count)
        return VOLUTE_OK;
    TRY(ALLOCATE(coil_images, scan->members * each));
    for (size_t at = 0; at < scan->members * each; at++)
        coil_images[at] = cmul(maps[at % each], images[at / each * pixels + at % pixels]);
    TRY(batch_ensure(e, &on_device.images, (int)scan->members, (int)scan->coils));
    TRY(images_upload(e, on_device.images, coil_images));
    return describe(scan, coil_images, on_device.images, detail, found);
}

volute_status coarse_fit_linear(coarse_scan *scan, coil_maps maps, fit_detail detail, coarse_fit *found)
{
    SCOPED_BY(encoding_free) encoding op = {0};
    SCOPED_BY(fit_free) fit f = {0};
    SCOPED cfloat *images = NULL;
    solve_job job = {.penalty = {.edges = {0, 1e15F},
                                 .pixels = {(float)(LINEAR_DAMPING * maps.gain * scan->strength), 1e15F}},
                     .limit = LINEAR_ITERATIONS,
                     .criterion_factor = 1};
    TRY(encoding_set(&op, &scan->h, scan->coils, maps));
    TRY(ALLOCATE(images, scan->members * (size_t)op.base.coils * voxels_of(scan->e->shape)));
    TRY(fit_set_data(&f, &op.base, scan->samples, 0));
    TRY(fit_prepare(&f));
    TRY(solve(&f, &job));
    TRY(images_download(scan->e, f.x.f, images));
    *found = (coarse_fit){0};
    return maps.values ? coarse_fit_of_inversion(scan, maps.values, images, detail, found)
                       : describe(scan, images, f.x.f, detail, found);
}

volute_status coarse_fit_anew(coarse_scan *scan, bool nonlinear, listener told, fit_detail detail,
                              coarse_fit *found)
{
    *found = (coarse_fit){0};
    if (!scan->count)
        return VOLUTE_OK;
    if (!nonlinear)
        return coarse_fit_linear(scan, NO_MAPS, detail, found);
    size_t pixels = voxels_of(scan->e->shape);
    SCOPED cfloat *maps = NULL;
    TRY(ALLOCATE(maps, (scan->coils + scan->members) * pixels));
    TRY(invert(scan, told, maps, maps + scan->coils * pixels));
    return coarse_fit_of_inversion(scan, maps, maps + scan->coils * pixels, detail, found);
}
