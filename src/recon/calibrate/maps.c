/* Sensitivities are smooth, so the eigenvectors are found on a grid of 4 x 4 pixel blocks, and interpolated.
 */
#include "recon/calibrate/maps.h"

#include <omp.h>
#include <string.h>

#include "core/linear.h"
#include "core/memory.h"
#include "recon/calibrate/coil_mix.h"

enum { BLOCK = 4, REACH = 3, SPAN = 2 * REACH + 1, POWER_STEPS = 20 };

/* With the block's own width, these make a Gaussian of 4 pixels. */
static const float gaussian[SPAN] = {0.0076F, 0.1143F, 0.5815F, 1, 0.5815F, 0.1143F, 0.0076F};

typedef struct {
    const cfloat *images, *reference;
    size_t coils, pairs, voxels;
    int nx, ny, columns, rows;
    cfloat *vectors; /* [rows][columns][coils] */
} job;

/* out[column][pair]: the lower triangle of the covariance of each block in a row. */
static void block_covariances(const job *j, int row, cfloat *out)
{
    size_t pixels = j->voxels;
    memset(out, 0, (size_t)j->columns * j->pairs * sizeof *out);
    for (int y = MAX(row * BLOCK, 0); y < MIN((row + 1) * BLOCK, j->ny); y++) {
        for (int x = 0; x < j->nx; x++) {
            cfloat here[VOLUTE_MAX_COILS], *pair = out + (size_t)(x / BLOCK) * j->pairs;
            for (size_t c = 0; c < j->coils; c++)
                here[c] = j->images[c * pixels + (size_t)y * (size_t)j->nx + (size_t)x];
            for (size_t a = 0; a < j->coils; pair += ++a)
                for (size_t b = 0; b <= a; b++)
                    pair[b] = cadd(pair[b], cmul(here[a], cconj(here[b])));
        }
    }
}

static void add_scaled(cfloat *sum, float weight, const cfloat *term, size_t count)
{
    for (size_t i = 0; i < count; i++)
        sum[i] = (cfloat){sum[i].re + weight * term[i].re, sum[i].im + weight * term[i].im};
}

/* `work` has room for a triangle and a square. */
static void find_vector(const job *j, const cfloat *smoothed, int column, cfloat *work, cfloat *vector)
{
    cfloat *pair = memset(work, 0, j->pairs * sizeof *work), *matrix = work + j->pairs, along = {0, 0};
    for (int x = MAX(column - REACH, 0); x <= MIN(column + REACH, j->columns - 1); x++)
        add_scaled(pair, gaussian[x - column + REACH], smoothed + (size_t)x * j->pairs, j->pairs);
    for (size_t a = 0; a < j->coils; pair += ++a) {
        for (size_t b = 0; b <= a; b++) {
            matrix[a * j->coils + b] = pair[b];
            matrix[b * j->coils + a] = cconj(pair[b]);
        }
    }
    dominant_vector(matrix, j->coils, POWER_STEPS, vector);
    for (size_t c = 0; c < j->coils; c++)
        along = cadd(along, cmul(j->reference[c], cconj(vector[c])));
    cfloat rotation = cpower(along) > 0 ? cscale(along, 1 / cmagnitude(along)) : (cfloat){1, 0};
    for (size_t c = 0; c < j->coils; c++)
        vector[c] = cmul(vector[c], rotation);
}

/* Rows [first, end), with the SPAN latest rows of covariances in a ring. */
static void find_vectors(const job *j, int first, int end, cfloat *ring)
{
    size_t line = (size_t)j->columns * j->pairs;
    cfloat *smoothed = ring + SPAN * line;
    for (int ahead = first - REACH; first < end && ahead < end + REACH; ahead++) {
        int row = ahead - REACH;
        block_covariances(j, ahead, ring + (size_t)((ahead + SPAN) % SPAN) * line);
        if (row < first)
            continue;
        memset(smoothed, 0, line * sizeof *smoothed);
        for (int i = 0; i < SPAN; i++)
            add_scaled(smoothed, gaussian[i], ring + (size_t)((row - REACH + i + SPAN) % SPAN) * line, line);
        for (int column = 0; column < j->columns; column++)
            find_vector(j, smoothed, column, smoothed + line,
                        j->vectors + ((size_t)row * (size_t)j->columns + (size_t)column) * j->coils);
    }
}

static void interpolate_row(const job *j, int y, cfloat *maps)
{
    size_t pixels = j->voxels;
    float v = (float)clamp((y + 0.5) / BLOCK - 0.5, 0, j->rows - 1);
    for (int x = 0; x < j->nx; x++) {
        float u = (float)clamp((x + 0.5) / BLOCK - 0.5, 0, j->columns - 1);
        cfloat sum[VOLUTE_MAX_COILS];
        memset(sum, 0, j->coils * sizeof *sum);
        for (int row = (int)v; row <= MIN((int)v + 1, j->rows - 1); row++)
            for (int column = (int)u; column <= MIN((int)u + 1, j->columns - 1); column++)
                add_scaled(sum, (1 - fabsf(v - (float)row)) * (1 - fabsf(u - (float)column)),
                           j->vectors + ((size_t)row * (size_t)j->columns + (size_t)column) * j->coils,
                           j->coils);
        double norm = sqrt(total_power(sum, j->coils)), factor = norm > 0 ? 1 / norm : 0;
        for (size_t c = 0; c < j->coils; c++)
            maps[c * pixels + (size_t)y * (size_t)j->nx + (size_t)x] = cscale(sum[c], factor);
    }
}

volute_status maps_estimate(const cfloat *images, size_t coils, image_shape shape, const cfloat *reference,
                            int threads, cfloat *maps)
{
    job j = {images,
             reference,
             coils,
             coils * (coils + 1) / 2,
             voxels_of(shape),
             shape.nx,
             shape.ny,
             (shape.nx + BLOCK - 1) / BLOCK,
             (shape.ny + BLOCK - 1) / BLOCK,
             NULL};
    size_t each = ((SPAN + 1) * (size_t)j.columns + 1) * j.pairs + coils * coils;
    SCOPED cfloat *memory = NULL;
    TRY(ALLOCATE(memory, (size_t)threads * each + (size_t)j.rows * (size_t)j.columns * coils));
    j.vectors = memory + (size_t)threads * each;
#pragma omp parallel num_threads(threads) firstprivate(j)
    for (size_t z = 0; z < (size_t)shape.nz; z++, j.images += pixels_of(shape)) {
        int me = omp_get_thread_num(), team = omp_get_num_threads();
        find_vectors(&j, j.rows * me / team, j.rows * (me + 1) / team, memory + (size_t)me * each);
#pragma omp barrier
#pragma omp for
        for (int y = 0; y < shape.ny; y++)
            interpolate_row(&j, y, maps + z * pixels_of(shape));
    }
    return VOLUTE_OK;
}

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
