#include "recon/calibrate/map_phase.h"

#include "core/memory.h"

/* A pixel is of the object above this share of the brightest. */
#define OBJECT_LEVEL 0.04F

enum { SMOOTHING_SWEEPS = 40 };

typedef struct {
    cfloat *vectors;
    int nx, ny;
    size_t coils;
    const float *brightness;
} vector_field;

static cfloat *vector_at(const vector_field *f, int i)
{
    return f->vectors + (size_t)i * f->coils;
}

static cfloat overlap(const vector_field *f, int i, const cfloat *other)
{
    cfloat sum = {0, 0};
    for (size_t c = 0; c < f->coils; c++)
        sum = cadd(sum, cmul(cconj(vector_at(f, i)[c]), other[c]));
    return sum;
}

static void rotate_by_phase_of(const vector_field *f, int i, cfloat z)
{
    cfloat rotation = cpower(z) > 0 ? cscale(z, 1 / cmagnitude(z)) : (cfloat){1, 0};
    for (size_t c = 0; c < f->coils; c++)
        vector_at(f, i)[c] = cmul(vector_at(f, i)[c], rotation);
}

/* A vortex makes the steps of phase around a square of pixels add up to a turn. One that is close by makes
 * one of them steep. */
static bool has_vortex(const vector_field *f, float least)
{
    for (int i = 0; i < f->nx * (f->ny - 1); i++) {
        const int corners[] = {i, i + 1, i + 1 + f->nx, i + f->nx};
        if (i % f->nx == f->nx - 1)
            continue;
        float brightest = 0, steepest = 0;
        for (int j = 0; j < 4; j++) {
            cfloat step = overlap(f, corners[j], vector_at(f, corners[(j + 1) % 4]));
            brightest = MAX(brightest, f->brightness[corners[j]]);
            steepest = MAX(steepest, fabsf(atan2f(step.im, step.re)));
        }
        if (brightest > least && steepest > 1)
            return true;
    }
    return false;
}

static int list_neighbours(const vector_field *f, int i, int found[4])
{
    int count = 0, x = i % f->nx, y = i / f->nx;
    const int candidates[] = {x > 0 ? i - 1 : -1, x + 1 < f->nx ? i + 1 : -1, y > 0 ? i - f->nx : -1,
                              y + 1 < f->ny ? i + f->nx : -1};
    for (int j = 0; j < 4; j++)
        if (candidates[j] >= 0)
            found[count++] = candidates[j];
    return count;
}

static void follow_neighbours(const vector_field *f, int i, bool *settled)
{
    int around[4];
    cfloat sum = {0, 0};
    for (int j = 0, count = list_neighbours(f, i, around); j < count; j++)
        if (settled[around[j]])
            sum = cadd(sum, overlap(f, i, vector_at(f, around[j])));
    rotate_by_phase_of(f, i, sum);
    settled[i] = true;
}

/* The phase spreads from the brightest pixel in rings, which enclose nothing and so can trap no vortex. */
static volute_status carry_phase_outward(const vector_field *f, int brightest)
{
    int pixels = f->nx * f->ny;
    SCOPED bool *settled = NULL;
    TRY(ALLOCATE(settled, (size_t)pixels));
    for (int ring = 0; ring < f->nx + f->ny; ring++)
        for (int i = 0; i < pixels; i++)
            if (abs(i % f->nx - brightest % f->nx) + abs(i / f->nx - brightest / f->nx) == ring)
                follow_neighbours(f, i, settled);
    for (int i = 0; i < SMOOTHING_SWEEPS * pixels; i++)
        follow_neighbours(f, i % pixels, settled);
    return VOLUTE_OK;
}

volute_status map_phase_settle(cfloat *vectors, int nx, int ny, size_t coils, const float *brightness,
                               const cfloat *reference)
{
    vector_field f = {vectors, nx, ny, coils, brightness};
    int brightest = 0;
    for (int i = 0; i < nx * ny; i++) {
        rotate_by_phase_of(&f, i, overlap(&f, i, reference));
        brightest = brightness[i] > brightness[brightest] ? i : brightest;
    }
    return has_vortex(&f, OBJECT_LEVEL * brightness[brightest]) ? carry_phase_outward(&f, brightest)
                                                                : VOLUTE_OK;
}
