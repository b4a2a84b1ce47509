/* From coarse images to fine ones, on the host. */
#include <omp.h>

#include "backend/backend.h"
#include "core/contention.h"
#include "core/memory.h"

/* These are the four coarse pixels around a fine one, and their shares in a Catmull-Rom spline. */
typedef struct {
    int at[4];
    float shares[4];
} spline;

static spline spline_at(int i, int fine, int coarse, double pitch, double offset)
{
    int from_centre = i - fine / 2, centre = coarse / 2;
    double position = clamp(centre + offset + from_centre / pitch, 0, coarse - 1);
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

/* Gives a row of each coil the norm 1 across the coils. `factors` has room for a row. */
static void normalise_row(cfloat *first, size_t coils, image_shape shape, float *factors)
{
    size_t width = (size_t)shape.nx, voxels = voxels_of(shape);
    for (size_t c = 0; c < coils; c++) {
        const cfloat *row = first + c * voxels;
        for (size_t x = 0; x < width; x++)
            factors[x] = (c ? factors[x] : 1e-30F) + row[x].re * row[x].re + row[x].im * row[x].im;
    }
    for (size_t x = 0; x < width; x++)
        factors[x] = 1 / sqrtf(factors[x]);
    for (size_t c = 0; c < coils; c++) {
        cfloat *row = first + c * voxels;
        for (size_t x = 0; x < width; x++)
            row[x] = (cfloat){row[x].re * factors[x], row[x].im * factors[x]};
    }
}

volute_status enlarge_plane(const coarse_images *from, image_shape shape, int z, int threads, cfloat *fine)
{
    size_t coils = (size_t)from->coils, width = (size_t)shape.nx, line = (size_t)from->nx * coils,
           each = (size_t)from->ny * line;
    SCOPED cfloat *plane = NULL;
    SCOPED cfloat *wide = NULL;
    SCOPED float *factors = NULL;
    TRY(ALLOCATE(plane, each));
    TRY(ALLOCATE(wide, (size_t)from->ny * coils * width));
    TRY(ALLOCATE(factors, (size_t)threads * width));
    spline along_z = spline_at(z, shape.nz, from->nz, from->pitch_z, from->offset[2]);
    blend(&along_z, &from->values->re, 2 * each, 2 * each, &plane->re);
    for (size_t x = 0; x < width; x++) {
        spline s = spline_at((int)x, shape.nx, from->nx, from->pitch, from->offset[0]);
        for (size_t y = 0; y < (size_t)from->ny; y++) {
            cfloat vector[VOLUTE_MAX_COILS];
            blend(&s, &plane[y * line].re, 2 * coils, 2 * coils, (float *)vector);
            for (size_t c = 0; c < coils; c++)
                wide[(y * coils + c) * width + x] = vector[c];
        }
    }
#pragma omp parallel for num_threads(usable_threads(threads)) if (pixels_of(shape) > 4096)
    for (int y = 0; y < shape.ny; y++) {
        cfloat *first = fine + (size_t)z * pixels_of(shape) + (size_t)y * width;
        spline s = spline_at(y, shape.ny, from->ny, from->pitch, from->offset[1]);
        for (size_t c = 0; c < coils; c++)
            blend(&s, &wide[c * width].re, 2 * coils * width, 2 * width, &first[c * voxels_of(shape)].re);
        if (from->are_maps)
            normalise_row(first, coils, shape, factors + (size_t)omp_get_thread_num() * width);
    }
    return VOLUTE_OK;
}
