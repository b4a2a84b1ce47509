#include "recon/calibrate/map_estimate.h"

#include "core/memory.h"
#include "recon/calibrate/inversion.h"
#include "recon/calibrate/map_phase.h"

/* Makes unit vectors of the inversion's maps, and writes how bright the object is at each pixel. */
static void normalise(const problem *p, const cfloat *raw, const cfloat *images, const cfloat *reference,
                      cfloat *vectors, float *brightness)
{
    size_t pixels = voxels_in(p->grid.size), coils = p->coils, members = members_in(p);
    for (size_t i = 0; i < pixels; i++) {
        cfloat *vector = vectors + i * coils;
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

volute_status maps_estimate(coil_maps *maps, kspace_centre *centre, const cfloat *reference, listener told,
                            const problem *whole, centre_fit *found)
{
    const problem *p = &centre->problem;
    const size_t *size = p->grid.size, pixels = voxels_in(size);
    SCOPED cfloat *raw = NULL;
    SCOPED cfloat *images = NULL;
    SCOPED float *brightness = NULL;
    SCOPED_ARRAY(vectors);
    TRY(shared_create(&vectors, p->coils * pixels, sizeof(cfloat)));
    TRY(ALLOCATE(raw, p->coils * pixels));
    TRY(ALLOCATE(images, members_in(p) * pixels));
    TRY(ALLOCATE(brightness, pixels));
    TRY(invert(centre, told, raw, images));
    if (whole)
        TRY(centre_fit_of_inversion(centre, raw, images, whole, found));
    normalise(p, raw, images, reference, vectors.values, brightness);
    TRY(map_phase_settle(vectors.values, (int[]){(int)size[0], (int)size[1], (int)size[2]}, p->coils,
                         brightness, reference));
    maps_assign(maps, (coil_maps){vectors, p->grid, true, 1});
    return VOLUTE_OK;
}
