#include "recon/calibrate/rough_image.h"

#include <string.h>

#include "backend/buffers.h"
#include "core/memory.h"

#define BRIGHT_FRACTION 0.995
#define BRIGHT_VALUE 255

/* A block belongs to the object above this share of the bright value. The reference should see this share of
 * it. */
#define OBJECT_LEVEL 0.08
#define LEAST_SEEN 0.3

enum { BLOCK = 4, WIDENING_STEPS = 60, WIDENING_BLOCKS = 1024 };

/* Moves the object's blocks to the front, as unit vectors, and returns their number. */
static size_t keep_object(cfloat *blocks, size_t count, size_t coils, double least_norm)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        double norm = sqrt(total_power(blocks + i * coils, coils));
        for (size_t c = 0; c < coils && norm > least_norm; c++)
            blocks[kept * coils + c] = cscale(blocks[i * coils + c], 1 / norm);
        kept += norm > least_norm;
    }
    /* An even choice among them says as much. */
    size_t step = kept / WIDENING_BLOCKS + 1;
    for (size_t i = step; i < kept && step > 1; i += step)
        memcpy(blocks + i / step * coils, blocks + i * coils, coils * sizeof *blocks);
    return divide_up(kept, step);
}

/* Descends on the sum of squared shortfalls. With none the reference stays, and so is the same from run to
 * run. */
static void widen_reference(const cfloat *vectors, size_t count, size_t coils, cfloat *reference)
{
    for (int step = 0; step < WIDENING_STEPS; step++) {
        cfloat pull[VOLUTE_MAX_COILS] = {{0, 0}};
        double short_ones = 0;
        for (const cfloat *v = vectors; v < vectors + count * coils; v += coils) {
            cfloat seen = {0, 0};
            for (size_t c = 0; c < coils; c++)
                seen = cadd(seen, cmul(reference[c], cconj(v[c])));
            if (cpower(seen) >= LEAST_SEEN * LEAST_SEEN || cpower(seen) == 0)
                continue;
            seen = cscale(seen, LEAST_SEEN / cmagnitude(seen) - 1);
            for (size_t c = 0; c < coils; c++)
                pull[c] = cadd(pull[c], cmul(v[c], seen));
            short_ones++;
        }
        for (size_t c = 0; c < coils; c++)
            reference[c] = cadd(reference[c], cscale(pull[c], 2 / (short_ones + 0.01 * (double)count + 1)));
        double norm = sqrt(total_power(reference, coils));
        for (size_t c = 0; c < coils && norm > 0; c++)
            reference[c] = cscale(reference[c], 1 / norm);
        if (short_ones == 0)
            return;
    }
}

static double bright_value(float *power, size_t pixels)
{
    /* A point source leaves nearly every pixel dark. */
    float brightest = 0;
    for (size_t i = 0; i < pixels; i++)
        brightest = MAX(brightest, power[i]);
    double bright = percentile(power, pixels, BRIGHT_FRACTION);
    return sqrt(MAX(bright, 1e-4 * brightest));
}

volute_status rough_image_measure(solver *s, const problem *p, brightness *found, cfloat *reference)
{
    TRY(solver_density(s, p, NO_ARRAY, DENSITY_ROUGH));
    engine *e = s->op.e;
    size_t coils = p->coils;
    SCOPED_BY(scoped_batch_free) scoped_batch room = {e, NO_BATCH};
    size_t nx = (size_t)e->shape.nx, ny = (size_t)e->shape.ny, columns = divide_up(nx, BLOCK);
    size_t nz = (size_t)e->shape.nz, rows = divide_up(ny, BLOCK), pixels = nx * ny * nz;
    size_t block_count = reference ? columns * rows * divide_up(nz, BLOCK) : 0;
    SCOPED cfloat *image = NULL;
    SCOPED cfloat *blocks = NULL;
    SCOPED float *power = NULL;
    TRY(ALLOCATE(image, pixels));
    TRY(ALLOCATE(power, pixels));
    TRY(ALLOCATE(blocks, block_count * coils));
    TRY(batch_ensure(e, &room.images, 1, 1));
    for (size_t c = 0; c < coils; c++) {
        TRY(grid_coil(e, &s->op.transforms, &s->density, p->first.samples.values + c * p->first.at.count,
                      room.images, image));
        for (size_t i = 0; i < pixels; i++)
            power[i] += image[i].re * image[i].re + image[i].im * image[i].im;
        for (size_t y = 0; reference && y < ny * nz; y++) {
            size_t row = y / ny / BLOCK * rows + y % ny / BLOCK;
            for (size_t x = 0; x < nx; x++) {
                cfloat *sum = &blocks[(row * columns + x / BLOCK) * coils + c];
                *sum = cadd(*sum, image[y * nx + x]);
            }
        }
    }
    double bright = bright_value(power, pixels);
    double total = 0;
    for (size_t i = 0; i < pixels; i++)
        total += sqrtf(power[i]);
    *found = (brightness){bright / BRIGHT_VALUE, bright > 0 ? total / (double)pixels / bright : 0};
    if (reference)
        widen_reference(blocks,
                        keep_object(blocks, block_count, coils,
                                    OBJECT_LEVEL * bright * BLOCK * BLOCK * (double)MIN(nz, BLOCK)),
                        coils, reference);
    return VOLUTE_OK;
}
