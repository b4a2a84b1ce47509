#include "recon/calibrate/maps.h"

#include "core/maths/linear.h"
#include "recon/calibrate/coil_mix.h"

static double power_at(const cfloat *maps, size_t coils, size_t pixels, size_t i)
{
    double power = 0;
    for (size_t c = 0; c < coils; c++)
        power += cpower(maps[c * pixels + i]);
    return power;
}

void maps_combine(const cfloat *images, const cfloat *maps, size_t coils, size_t pixels, cfloat *image)
{
    double least = 1e-4 * maps_gain(maps, coils, pixels);
    for (size_t i = 0; i < pixels; i++) {
        cfloat sum = {0, 0};
        for (size_t c = 0; c < coils; c++)
            sum = cadd(sum, cmul(cconj(maps[c * pixels + i]), images[c * pixels + i]));
        image[i] = cscale(sum, least > 0 ? 1 / fmax(power_at(maps, coils, pixels, i), least) : 0);
    }
}

/* The square of a mean of roots, weighted by themselves: neither a mask's zeros nor a few hot pixels sway it.
 */
double maps_gain(const cfloat *maps, size_t coils, size_t pixels)
{
    double powers = 0, roots = 0;
    size_t step = pixels > 4096 ? 7 : 1;
    for (size_t i = 0; i < pixels; i += step) {
        double power = power_at(maps, coils, pixels, i);
        powers += power;
        roots += sqrt(power);
    }
    return roots > 0 ? powers * powers / (roots * roots) : 0;
}

/* Below this share of the strongest, a combination of the maps is only their rounding. */
#define ABSENT 1e-10

volute_status share_outside_maps(const cfloat *maps, size_t pixels, const cfloat *samples, size_t count,
                                 size_t coils, double *share)
{
    SCOPED zdouble *vectors = NULL;
    SCOPED cfloat *along = NULL;
    double values[VOLUTE_MAX_COILS], energy = total_power(samples, coils * count);
    TRY(ALLOCATE(vectors, coils * coils));
    TRY(ALLOCATE(along, count));
    covariance(maps, coils, pixels, 1, vectors);
    TRY(hermitian_eigen(vectors, coils, values));
    *share = 0;
    for (size_t e = coils - 1; e > 0 && energy > 0 && values[e] < ABSENT * values[0]; e--) {
        cfloat combination[VOLUTE_MAX_COILS];
        for (size_t c = 0; c < coils; c++)
            combination[c] = narrow(conj(vectors[e * coils + c]));
        mix_coils(combination, 1, coils, samples, count, 1, along, 1);
        *share += total_power(along, count) / energy;
    }
    return VOLUTE_OK;
}
