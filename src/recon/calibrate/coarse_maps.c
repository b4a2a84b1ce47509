#include "recon/calibrate/coarse_maps.h"

#include "core/memory.h"
#include "recon/calibrate/inversion.h"
#include "recon/calibrate/map_phase.h"

/* Makes unit vectors of the inversion's maps, and writes how bright the object is at each pixel. */
static void normalise(const coarse_maps *maps, const cfloat *raw, const cfloat *images, size_t members,
                      const cfloat *reference, float *brightness)
{
    size_t pixels = voxels_of_grid(maps->grid), coils = maps->coils;
    for (size_t i = 0; i < pixels; i++) {
        cfloat *vector = maps->values + i * coils;
        double power = 0;
        for (size_t c = 0; c < coils; c++)
            vector[c] = raw[c * pixels + i];
        for (size_t member = 0; member < members; member++)
            power += cpower(images[member * pixels + i]);
        double norm = sqrt(total_power(vector, coils));
        for (size_t c = 0; c < coils; c++)
            vector[c] = norm > 0 ? cscale(vector[c], 1 / norm) : reference[c];
        brightness[i] = (float)(norm * sqrt(power));
    }
}

volute_status coarse_maps_estimate(coarse_maps *maps, coarse_scan *scan, device *dev,
                                   const kspace_centre *centre, int transform, const cfloat *reference,
                                   listener told)
{
    size_t pixels = voxels_of_grid(centre->grid);
    SCOPED cfloat *raw = NULL;
    SCOPED cfloat *images = NULL;
    SCOPED float *brightness = NULL;
    coarse_maps_free(maps);
    *maps = (coarse_maps){.grid = centre->grid, .coils = centre->coils};
    TRY(coarse_scan_set(scan, dev, centre, transform));
    TRY(ALLOCATE(maps->values, maps->coils * pixels));
    TRY(ALLOCATE(raw, maps->coils * pixels));
    TRY(ALLOCATE(images, scan->members * pixels));
    TRY(ALLOCATE(brightness, pixels));
    TRY(invert(scan, told, raw, images));
    TRY(coarse_fit_of_inversion(scan, raw, images, WITH_SIGNS, &maps->fit));
    normalise(maps, raw, images, scan->members, reference, brightness);

    TRY(map_phase_settle(maps->values, (int[]){maps->grid.nx, maps->grid.ny, maps->grid.nz}, maps->coils,
                         brightness, reference));
    maps->version = stamp_new();
    return VOLUTE_OK;
}

volute_status coarse_maps_copy(coarse_maps *to, const coarse_maps *from)
{
    if (to->version == from->version)
        return VOLUTE_OK;
    TRY(replace_copy(&to->values, from->values, voxels_of_grid(from->grid) * from->coils, sizeof(cfloat)));
    *to = (coarse_maps){from->grid, from->coils, to->values, from->version, from->fit};
    return VOLUTE_OK;
}

void coarse_maps_free(coarse_maps *maps)
{
    free(maps->values);
    *maps = (coarse_maps){0};
}
