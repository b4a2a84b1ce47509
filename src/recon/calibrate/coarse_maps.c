#include "recon/calibrate/coarse_maps.h"

#include <omp.h>

#include "core/memory.h"
#include "recon/calibrate/inversion.h"
#include "recon/calibrate/map_phase.h"

/* Makes unit vectors of the inversion's maps, and writes how bright the object is at each pixel. */
static void normalise(const coarse_maps *maps, const cfloat *raw, const cfloat *images, size_t members,
                      const cfloat *reference, float *brightness)
{
    size_t pixels = (size_t)maps->grid.nx * (size_t)maps->grid.ny, coils = maps->coils;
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
    size_t pixels = (size_t)centre->grid.nx * (size_t)centre->grid.ny;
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
    TRY(coarse_fit_of_inversion(scan, raw, images, &maps->fit));
    normalise(maps, raw, images, scan->members, reference, brightness);

    TRY(map_phase_settle(maps->values, maps->grid.nx, maps->grid.ny, maps->coils, brightness, reference));
    maps->version = stamp_new();
    return VOLUTE_OK;
}

/* These are the four coarse pixels around a fine one, and their shares in a Catmull-Rom spline. */
typedef struct {
    int at[4];
    float shares[4];
} spline;

static spline spline_at(int i, int fine, int coarse, double pitch)
{
    int from_centre = i - fine / 2, centre = coarse / 2;
    double position = clamp(centre + from_centre / pitch, 0, coarse - 1);
    int left = (int)position;
    float t = (float)(position - left);
    spline s = {{0},
                {t * (t * (2 - t) - 1) / 2, (t * t * (3 * t - 5) + 2) / 2, t * (t * (4 - 3 * t) + 1) / 2,
                 t * t * (t - 1) / 2}};
    for (int j = 0; j < 4; j++)
        s.at[j] = MAX(MIN(left + j - 1, coarse - 1), 0);
    return s;
}

static void blend(const spline *s, const float *from, size_t pitch, size_t count, float *to)
{
    const float *rows[4];
    for (int j = 0; j < 4; j++)
        rows[j] = from + (size_t)s->at[j] * pitch;
#pragma omp simd
    for (size_t i = 0; i < count; i++)
        to[i] = s->shares[0] * rows[0][i] + s->shares[1] * rows[1][i] + s->shares[2] * rows[2][i] +
                s->shares[3] * rows[3][i];
}

/* From wide[coarse rows][coils][nx], writes row y of each coil. `factors` has room for a row. */
static void enlarge_row(const coarse_maps *maps, const cfloat *wide, int nx, int ny, int y, float *factors,
                        cfloat *fine)
{
    size_t width = (size_t)nx, pixels = width * (size_t)ny;
    spline s = spline_at(y, ny, maps->grid.ny, maps->grid.pitch);
    cfloat *first = fine + (size_t)y * width;
    for (size_t c = 0; c < maps->coils; c++) {
        cfloat *row = first + c * pixels;
        blend(&s, &wide[c * width].re, 2 * maps->coils * width, 2 * width, &row->re);
        for (size_t x = 0; x < width; x++)
            factors[x] = (c ? factors[x] : 1e-30F) + row[x].re * row[x].re + row[x].im * row[x].im;
    }
    for (size_t x = 0; x < width; x++)
        factors[x] = 1 / sqrtf(factors[x]);
    for (cfloat *row = first; row < first + maps->coils * pixels; row += pixels)
        for (size_t x = 0; x < width; x++)
            row[x] = (cfloat){row[x].re * factors[x], row[x].im * factors[x]};
}

volute_status coarse_maps_enlarge(const coarse_maps *maps, int nx, int ny, int threads, cfloat *fine)
{
    size_t coils = maps->coils, width = (size_t)nx;
    SCOPED cfloat *wide = NULL;
    SCOPED float *factors = NULL;
    TRY(ALLOCATE(wide, (size_t)maps->grid.ny * coils * width));
    TRY(ALLOCATE(factors, (size_t)threads * width));
    for (size_t x = 0; x < width; x++) {
        spline s = spline_at((int)x, nx, maps->grid.nx, maps->grid.pitch);
        for (size_t y = 0; y < (size_t)maps->grid.ny; y++) {
            cfloat vector[VOLUTE_MAX_COILS];
            blend(&s, &maps->values[y * (size_t)maps->grid.nx * coils].re, 2 * coils, 2 * coils,
                  (float *)vector);
            for (size_t c = 0; c < coils; c++)
                wide[(y * coils + c) * width + x] = vector[c];
        }
    }
#pragma omp parallel for num_threads(threads) if (nx * ny > 4096)
    for (int y = 0; y < ny; y++)
        enlarge_row(maps, wide, nx, ny, y, factors + (size_t)omp_get_thread_num() * width, fine);
    return VOLUTE_OK;
}

volute_status coarse_maps_copy(coarse_maps *to, const coarse_maps *from)
{
    if (to->version == from->version)
        return VOLUTE_OK;
    TRY(replace_copy(&to->values, from->values, (size_t)from->grid.nx * (size_t)from->grid.ny * from->coils,
                     sizeof(cfloat)));
    *to = (coarse_maps){from->grid, from->coils, to->values, from->version, from->fit};
    return VOLUTE_OK;
}

void coarse_maps_free(coarse_maps *maps)
{
    free(maps->values);
    *maps = (coarse_maps){0};
}
