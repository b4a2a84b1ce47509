#include "recon/calibrate/coarse_scan.h"

#include <string.h>

#include "core/memory.h"
#include "recon/operator/buffers.h"
#include "recon/operator/gridding.h"

enum { DENSITY_PASSES = 6 };

/* Maps need the field far less exactly than an image does. */
#define FIELD_ACCURACY 3e-3

static void free_arrays(coarse_scan *scan)
{
    release(&scan->k);
    release(&scan->steps);
    release(&scan->trust);
    release(&scan->areas);
    release(&scan->ticks);
    release(&scan->places);
    release(&scan->fitted);
    release(&scan->samples);
}

void coarse_scan_free(coarse_scan *scan)
{
    free_arrays(scan);
    fourier_free(&scan->h);
    if (scan->e)
        scan->e->ops->engine_destroy(scan->e);
    *scan = (coarse_scan){0};
}

static volute_status ensure_engine(coarse_scan *scan, device *dev, coarse_grid grid, int threads)
{
    if (scan->e && scan->e->shape.nx == grid.nx && scan->e->shape.ny == grid.ny &&
        scan->e->shape.nz == grid.nz)
        return VOLUTE_OK;
    coarse_scan_free(scan);
    return dev->ops->engine_create(&scan->e, dev, volume_shape(grid.nx, grid.ny, grid.nz), threads);
}

/* A contrast with no sample in the centre is passed over. */
static volute_status lay_out(coarse_scan *scan, const kspace_centre *centre, sampling members[MAX_CONTRASTS])
{
    size_t coils = scan->coils = centre->coils, first = 0, axes = (size_t)axes_of(scan->e->shape);
    free_arrays(scan);
    scan->members = scan->count = 0;
    scan->readout = centre->readout;
    size_t timed = field_is_set(&centre->field) ? centre->field.readout : 1;
    for (size_t i = 0; i < centre->contrast_count; i++)
        scan->count += centre->contrasts[i].count;
    TRY(ALLOCATE(scan->k, axes * scan->count));
    TRY(ALLOCATE(scan->steps, axes * scan->count));
    TRY(ALLOCATE(scan->trust, scan->count));
    TRY(ALLOCATE(scan->areas, scan->count));
    TRY(ALLOCATE(scan->ticks, scan->count));
    TRY(ALLOCATE(scan->places, scan->count));
    TRY(ALLOCATE(scan->fitted, coils * scan->count));
    TRY(ALLOCATE(scan->samples, coils * scan->count));
    for (const centre_contrast *from = centre->contrasts; first < scan->count; first += from++->count) {
        for (size_t l = 0; l < from->count; l++) {
            memcpy(scan->k + axes * (first + l), from->points[l].k, axes * sizeof(float));
            memcpy(scan->steps + axes * (first + l), from->points[l].step, axes * sizeof(float));
            scan->trust[first + l] = from->points[l].trust;
            scan->areas[first + l] = from->points[l].area;
            scan->places[first + l] = from->points[l].place;
            scan->ticks[first + l] = (uint32_t)(from->points[l].place % timed);
            for (size_t c = 0; c < coils; c++)
                scan->samples[first * coils + c * from->count + l] = from->samples[l * coils + c];
        }
        if (from->count)
            members[scan->members++] = (sampling){scan->k + axes * first,
                                                  scan->ticks + first,
                                                  from->count,
                                                  stamp_new(),
                                                  centre->is_evened ? scan->trust + first : NULL,
                                                  centre->is_evened ? stamp_new() : 0};
    }
    return VOLUTE_OK;
}

/* Trust goes with the root of a sample's area, up to that of the sparsest tenth. */
static volute_status even_out(coarse_scan *scan, sampling *member, int transform)
{
    SCOPED_BY(density_free) density areas = {0};
    SCOPED float *sorted = NULL;
    float *trust = scan->trust + (member->ticks - scan->ticks);
    TRY(fourier_set(&scan->h, scan->e, member, 1, &(field_map){0}, transform));
    TRY(density_estimate(&areas, &scan->h, DENSITY_PASSES));
    TRY(replace_copy(&sorted, areas.weights, member->count, sizeof *sorted));
    memcpy(scan->areas + (trust - scan->trust), areas.weights, member->count * sizeof *sorted);
    float sparse = percentile(sorted, member->count, 0.9);
    for (size_t l = 0; l < member->count; l++)
        trust[l] = fminf(trust[l], sqrtf(fminf(areas.weights[l] / sparse, 1)));
    member->trust = trust;
    member->trust_version = stamp_new();
    return VOLUTE_OK;
}

static volute_status measure_strength(coarse_scan *scan)
{
    engine *e = scan->e;
    int depth = trajectory_depth(e->shape, scan->h.is_stack);
    size_t each = bins_of(e->shape, 2), bins = each * (size_t)depth;
    SCOPED float *values = NULL;
    spectra own = {0};
    TRY(ALLOCATE(values, bins));
    volute_status status = spectra_ensure(e, &own, 2, depth);
    status = status ? status : trajectory_spectra(&scan->h.members->path, e, NULL, own, 0);
    for (int plane = 0; plane < depth && !status; plane++)
        status = e->ops->download_spectrum(e, own, plane, values + (size_t)plane * each);
    spectra_free(e, &own);
    scan->strength = fmax((double)bins * percentile(values, bins, 0.99), scan->h.members->diagonal);
    return status;
}

volute_status coarse_scan_set(coarse_scan *scan, device *dev, const kspace_centre *centre, int transform)
{
    sampling members[MAX_CONTRASTS];
    TRY(ensure_engine(scan, dev, centre->grid, MAX(centre->threads, 1)));
    TRY(lay_out(scan, centre, members));
    if (!scan->count)
        return VOLUTE_OK;
    for (size_t i = 0; i < scan->members && !centre->is_evened; i++)
        TRY(even_out(scan, &members[i], transform));
    field_map field = field_over_ticks(centre->field, scan->ticks, scan->count);
    field.accuracy = fmax(field.accuracy, FIELD_ACCURACY);
    TRY(fourier_set(&scan->h, scan->e, members, scan->members, &field, transform));
    TRY(fourier_ensure_psf(&scan->h));
    TRY(fourier_reserve(&scan->h, (int)scan->coils));
    return measure_strength(scan);
}
