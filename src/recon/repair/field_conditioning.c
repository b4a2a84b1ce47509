#include "recon/repair/field_conditioning.h"

#include "core/memory.h"
#include "recon/calibrate/field_estimate.h"
#include "recon/fitted.h"

/* Writes each pixel's distance from the mean of its neighbours, taking the smaller of the two directions. The
 * border repeats its neighbour's. */
static void measure_roughness(const float *map, size_t nx, size_t ny, float *roughness)
{
    for (size_t i = 0; i < nx * ny; i++) {
        size_t at = MAX(MIN(i / nx, ny - 2), 1) * nx + MAX(MIN(i % nx, nx - 2), 1);
        roughness[i] = fminf(fabsf(map[at] - (map[at - 1] + map[at + 1]) / 2),
                             fabsf(map[at] - (map[at - nx] + map[at + nx]) / 2));
    }
}

/* Noise is smooth here and there by chance, so a pixel is judged with its neighbours. */
static double local_variance(const float *roughness, size_t nx, size_t ny, size_t i)
{
    double sum = 0, count = 0;
    for (size_t y = MAX(i / nx, 1) - 1; y <= MIN(i / nx + 1, ny - 1); y++) {
        for (size_t x = MAX(i % nx, 1) - 1; x <= MIN(i % nx + 1, nx - 1); x++) {
            sum += (double)roughness[y * nx + x] * roughness[y * nx + x];
            count++;
        }
    }
    return sum / count;
}

static void find_range(const float *map, size_t pixels, double range[2])
{
    range[0] = range[1] = map[0];
    for (size_t i = 0; i < pixels; i++) {
        range[0] = MIN(range[0], map[i]);
        range[1] = MAX(range[1], map[i]);
    }
}

/* `tolerable` is the difference between neighbours, in the map's units, that does no harm over one readout.
 */
static volute_status condition_map(shared_array *slot, const size_t size[3], double tolerable,
                                   conditioning *done)
{
    const float *map = slot->reals;
    size_t nx = size[0], ny = size[1], plane = nx * ny, pixels = plane * size[2], noisy = 0;
    SCOPED float *roughness = NULL;
    SCOPED cfloat *pairs = NULL;
    *done = (conditioning){0};
    if (!map || MIN(nx, ny) < 3 || !plane)
        return VOLUTE_OK;
    TRY(ALLOCATE(roughness, pixels));
    for (size_t first = 0; first < pixels; first += plane)
        measure_roughness(map + first, nx, ny, roughness + first);
    for (size_t i = 0; i < pixels; i++)
        noisy += roughness[i] > tolerable;
    if ((double)noisy < LEAST_NOISY_SHARE * (double)pixels)
        return VOLUTE_OK;
    done->noisy_share = (double)noisy / (double)pixels;
    find_range(map, pixels, done->range_before);
    /* The real part is the value times its strength, and the imaginary part is the strength. An exact 0 was
     * masked out. */
    TRY(ALLOCATE(pairs, pixels));
    for (size_t i = 0; i < pixels; i++) {
        double strength = map[i] == 0
                              ? 0
                              : pow(1 + local_variance(roughness + i / plane * plane, nx, ny, i % plane) /
                                            (tolerable * tolerable),
                                    -3);
        pairs[i] = (cfloat){(float)(strength * map[i]), (float)strength};
    }
    TRY(smooth_by_strength(pairs, size, 1));
    TRY(shared_create(slot, pixels, sizeof(float)));
    for (size_t i = 0; i < pixels; i++)
        slot->reals[i] = pairs[i].im > 0 ? pairs[i].re / pairs[i].im : 0;
    find_range(slot->reals, pixels, done->range_after);
    return VOLUTE_OK;
}

volute_status field_smooth(smoothed_field *smoothed, const field_map *given, double seconds)
{
    field_assign(&smoothed->field, *given);
    TRY(condition_map(&smoothed->field.hertz, given->grid.size, TOLERABLE_TURNS / seconds,
                      &smoothed->done[0]));
    return condition_map(&smoothed->field.decay, given->grid.size, 2 * M_PI * TOLERABLE_TURNS / seconds,
                         &smoothed->done[1]);
}
