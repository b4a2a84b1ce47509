#include "recon/calibrate/map_phase.h"

#include "core/memory.h"

/* A pixel is of the object above this share of the brightest. */
#define OBJECT_LEVEL 0.04F

enum { SMOOTHING_SWEEPS = 40 };

typedef struct {
    cfloat *vectors;
    int size[3], strides[3], pixels;
    size_t coils;
    const float *brightness;
} vector_field;

static cfloat *vector_at(const vector_field *f, int i)
{
    return f->vectors + (size_t)i * f->coils;
}

static int place_of(const vector_field *f, int i, int axis)
{
    return i / f->strides[axis] % f->size[axis];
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
    for (int square = 0; square < 3 * f->pixels; square++) {
        int i = square / 3, a = square % 3, b = (a + 1) % 3;
        const int corners[] = {i, i + f->strides[a], i + f->strides[a] + f->strides[b], i + f->strides[b]};
        if (place_of(f, i, a) + 1 == f->size[a] || place_of(f, i, b) + 1 == f->size[b])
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

static void follow_neighbours(const vector_field *f, int i, bool *settled)
{
    cfloat sum = {0, 0};
    for (int j = 0; j < 6; j++) {
        int axis = j / 2, side = j % 2 ? 1 : -1, place = place_of(f, i, axis) + side,
            other = i + side * f->strides[axis];
        if (place >= 0 && place < f->size[axis] && settled[other])
            sum = cadd(sum, overlap(f, i, vector_at(f, other)));
    }
    rotate_by_phase_of(f, i, sum);
    settled[i] = true;
}

static int steps_between(const vector_field *f, int i, int j)
{
    int steps = 0;
    for (int axis = 0; axis < 3; axis++)
        steps += abs(place_of(f, i, axis) - place_of(f, j, axis));
    return steps;
}

/* The phase spreads from the brightest pixel in rings, which enclose nothing and so can trap no vortex. */
static volute_status carry_phase_outward(const vector_field *f, int brightest)
{
    int pixels = f->pixels;
    SCOPED bool *settled = NULL;
    TRY(ALLOCATE(settled, (size_t)pixels));
    for (int ring = 0; ring < f->size[0] + f->size[1] + f->size[2]; ring++)
        for (int i = 0; i < pixels; i++)
            if (steps_between(f, i, brightest) == ring)
                follow_neighbours(f, i, settled);
    for (int i = 0; i < SMOOTHING_SWEEPS * pixels; i++)
        follow_neighbours(f, i % pixels, settled);
    return VOLUTE_OK;
}

volute_status map_phase_settle(cfloat *vectors, const int size[3], size_t coils, const float *brightness,
                               const cfloat *reference)
{
    vector_field f = {vectors,
                      {size[0], size[1], size[2]},
                      {1, size[0], size[0] * size[1]},
                      size[0] * size[1] * size[2],
                      coils,
                      brightness};
    int brightest = 0;
    for (int i = 0; i < f.pixels; i++) {
        rotate_by_phase_of(&f, i, overlap(&f, i, reference));
        brightest = brightness[i] > brightness[brightest] ? i : brightest;
    }
    return has_vortex(&f, OBJECT_LEVEL * brightness[brightest]) ? carry_phase_outward(&f, brightest)
                                                                : VOLUTE_OK;
}
