#include "sim/head_field.h"

#include "core/random.h"

/* A cavity of air below the plane z = `z`, in which its field is `strength` right above it. Places run from
 * -1 to 1 across the grid. */
typedef struct {
    double x, y, z, depth, strength;
} cavity;

enum { CAVITIES = 3, SHIM_TERMS = 9 };

typedef struct {
    cavity cavities[CAVITIES];
    double shim[SHIM_TERMS];
} head_field;

static const cavity usual_cavities[CAVITIES] = {
    {0, -0.55, -0.1, 0.34, 1}, {-0.52, 0.1, -0.15, 0.26, -0.55}, {0.52, 0.1, -0.15, 0.26, -0.55}};

static double random_within(uint64_t *state, double reach)
{
    return reach * (2 * random_uniform(state) - 1);
}

static head_field random_field(unsigned long seed)
{
    uint64_t state = (uint64_t)seed + (UINT64_C(1) << 40); /* The noise starts from the seed itself. */
    head_field field;
    for (size_t i = 0; i < CAVITIES; i++) {
        cavity *c = &field.cavities[i];
        *c = usual_cavities[i];
        c->x += random_within(&state, 0.12);
        c->y += random_within(&state, 0.12);
        c->depth *= 1 + random_within(&state, 0.2);
        c->strength *= 1 + random_within(&state, 0.25);
    }
    for (size_t i = 0; i < SHIM_TERMS; i++)
        field.shim[i] = random_within(&state, 0.2);
    return field;
}

/* A sphere of air has the field of a dipole along z. Its height never counts as less than its depth, which
 * keeps the field smooth in a volume. */
static double cavity_field(const cavity *c, double x, double y, double z)
{
    double height = hypot(c->depth, z - c->z), distance = hypot(hypot(x - c->x, y - c->y), height);
    return c->strength * pow(c->depth / distance, 3) * (3 * pow(height / distance, 2) - 1) / 2;
}

/* The shim leaves solid harmonics up to the second order. */
static double field_at(const head_field *field, double x, double y, double z)
{
    const double harmonics[SHIM_TERMS] = {
        1, x, y, z, 2 * x * y, 2 * x * z, 2 * y * z, x * x - y * y, z * z - (x * x + y * y) / 2};
    double sum = 0;
    for (size_t i = 0; i < SHIM_TERMS; i++)
        sum += field->shim[i] * harmonics[i];
    for (size_t i = 0; i < CAVITIES; i++)
        sum += cavity_field(&field->cavities[i], x, y, z);
    return sum;
}

static double place_of(size_t index, size_t length)
{
    size_t centre = length / 2;
    return 2 * ((double)index - (double)centre) / (double)length;
}

void head_field_draw(double peak_hertz, unsigned long seed, const size_t size[3], float *hertz)
{
    head_field field = random_field(seed);
    size_t count = size[0] * size[1] * size[2];
    double peak = 0;
    for (size_t i = 0; i < count; i++) {
        double x = place_of(i % size[0], size[0]), y = place_of(i / size[0] % size[1], size[1]),
               z = place_of(i / size[0] / size[1], size[2]);
        hertz[i] = (float)field_at(&field, x, y, z);
        if (x * x + y * y + z * z <= 1)
            peak = fmax(peak, fabsf(hertz[i]));
    }
    for (size_t i = 0; i < count; i++)
        hertz[i] = (float)(hertz[i] * peak_hertz / peak);
}
