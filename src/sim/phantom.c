#include "sim/phantom.h"

#include "sim/chest.h"

/* An ellipse or a rectangle, with half-axes a and b, which adds `value` to the object. */
typedef struct {
    bool rectangle;
    double value, x, y, a, b, degrees;
} shape;

/* Shepp and Logan's ellipses with Toft's contrasts, in their units: the field of view is 2 wide, y is up. */
static const shape head[] = {
    {false, 1, 0, 0, 0.69, 0.92, 0},          {false, -0.8, 0, -0.0184, 0.6624, 0.874, 0},
    {false, -0.2, 0.22, 0, 0.11, 0.31, -18},  {false, -0.2, -0.22, 0, 0.16, 0.41, 18},
    {false, 0.1, 0, 0.35, 0.21, 0.25, 0},     {false, 0.1, 0, 0.1, 0.046, 0.046, 0},
    {false, 0.1, 0, -0.1, 0.046, 0.046, 0},   {false, 0.1, -0.08, -0.605, 0.046, 0.023, 0},
    {false, 0.1, 0, -0.606, 0.023, 0.023, 0}, {false, 0.1, 0.06, -0.605, 0.023, 0.046, 0},
};

/* A disc with a comb whose teeth narrow, a row of holes that shrink, and three patches of low contrast. */
static const shape test_object[] = {
    {false, 0.7, 0, 0, 0.8, 0.8, 0},
    {true, 0.3, 0, 0.58, 0.3, 0.05, 0},
    {true, -0.7, 0, 0.39, 0.5, 0.02, 0},
    {true, -0.7, -0.45, 0.22, 0.05, 0.15, 0},
    {true, -0.7, -0.26, 0.22, 0.04, 0.15, 0},
    {true, -0.7, -0.11, 0.22, 0.03, 0.15, 0},
    {true, -0.7, 0.005, 0.22, 0.025, 0.15, 0},
    {true, -0.7, 0.1, 0.22, 0.02, 0.15, 0},
    {true, -0.7, 0.18, 0.22, 0.02, 0.15, 0},
    {true, -0.7, 0.25, 0.22, 0.015, 0.15, 0},
    {true, -0.7, 0.31, 0.22, 0.015, 0.15, 0},
    {true, -0.7, 0.36, 0.22, 0.01, 0.15, 0},
    {true, -0.7, 0.4, 0.22, 0.01, 0.15, 0},
    {true, -0.7, 0.44, 0.22, 0.008, 0.15, 0},
    {true, -0.7, 0.472, 0.22, 0.008, 0.15, 0},
    {false, -0.7, -0.45, -0.14, 0.1, 0.1, 0},
    {false, -0.7, -0.18, -0.14, 0.07, 0.07, 0},
    {false, -0.7, 0.04, -0.14, 0.05, 0.05, 0},
    {false, -0.7, 0.21, -0.14, 0.035, 0.035, 0},
    {false, -0.7, 0.35, -0.14, 0.024, 0.024, 0},
    {false, -0.7, 0.47, -0.14, 0.016, 0.016, 0},
    {false, 0.2, -0.3, -0.48, 0.1, 0.1, 0},
    {true, 0.1, 0, -0.52, 0.09, 0.09, 30},
    {false, -0.1, 0.3, -0.48, 0.1, 0.1, 0},
};

enum { MAX_SHAPES = 32 };

typedef struct {
    shape s;
    double cosine, sine;
} placed;

/* In fractions of the field of view, with y down. */
static size_t place_shapes(phantom object, placed out[MAX_SHAPES])
{
    bool is_head = object.kind == PHANTOM_SHEPP_LOGAN;
    size_t count = is_head ? COUNT_OF(head) : COUNT_OF(test_object);
    double zoom = 0.5 * (0.95 + 0.05 * cos(2 * M_PI * object.beat));
    for (size_t i = 0; i < count; i++) {
        shape s = is_head ? head[i] : test_object[i];
        double angle = -s.degrees * M_PI / 180;
        out[i] = (placed){{s.rectangle, 255 * s.value, zoom * s.x, -zoom * s.y, zoom * s.a, zoom * s.b, 0},
                          cos(angle),
                          sin(angle)};
    }
    return count;
}

static bool covers(const placed *p, double x, double y)
{
    double dx = x - p->s.x, dy = y - p->s.y;
    double u = (dx * p->cosine + dy * p->sine) / p->s.a, v = (dy * p->cosine - dx * p->sine) / p->s.b;
    return p->s.rectangle ? fabs(u) <= 1 && fabs(v) <= 1 : u * u + v * v <= 1;
}

static bool in_square(double x, double y)
{
    return fabs(x) < 0.25 && fabs(y) < 0.25;
}

/* In radii, from the blunt-flow vessel's centre. The parabolic one lies opposite. */
static double vessel_distance(double x, double y)
{
    return hypot(x - 0.11, y + 0.11) / 0.08;
}

static cfloat vessels_at(double x, double y, double beat)
{
    double blunt = vessel_distance(x, y), parabolic = vessel_distance(-x, -y);
    double turns = (0.6 + 0.4 * cos(2 * M_PI * beat)) / (2 * M_PI);
    if (blunt < 1)
        return cscale(phasor(turns), 255);
    if (parabolic < 1)
        return cscale(phasor(1.5 * turns * (1 - parabolic * parabolic)), 200);
    return (cfloat){in_square(x, y) ? (float)(100 + 120 * x) : 0, 0};
}

void phantom_draw(phantom object, size_t nx, size_t ny, cfloat *image)
{
    if (object.kind == PHANTOM_CHEST) {
        chest_draw(object, nx, ny, image);
        return;
    }
    placed shapes[MAX_SHAPES];
    size_t count = phantom_is_analytic(object.kind) ? place_shapes(object, shapes) : 0;
    for (size_t i = 0; i < nx * ny; i++) {
        double x = position_of(i % nx, nx), y = position_of(i / nx, ny), sum = 0;
        for (size_t j = 0; j < count; j++)
            sum += covers(&shapes[j], x, y) ? shapes[j].s.value : 0;
        image[i] = count ? (cfloat){(float)sum, 0} : vessels_at(x, y, object.beat);
    }
}

static double sinc(double angle)
{
    return fabs(angle) < 1e-9 ? 1 : sin(angle) / angle;
}

cfloat phantom_transform(phantom object, double u, double v)
{
    placed shapes[MAX_SHAPES];
    cfloat sum = {0, 0};
    for (size_t i = 0, count = place_shapes(object, shapes); i < count; i++) {
        const placed *p = &shapes[i];
        double along = 2 * M_PI * p->s.a * (u * p->cosine + v * p->sine),
               across = 2 * M_PI * p->s.b * (v * p->cosine - u * p->sine);
        double radius = hypot(along, across);
        double profile = p->s.rectangle  ? 4 * sinc(along) * sinc(across)
                         : radius < 1e-9 ? M_PI
                                         : 2 * M_PI * j1(radius) / radius;
        sum = cadd(sum, cscale(phasor(-u * p->s.x - v * p->s.y), p->s.value * p->s.a * p->s.b * profile));
    }
    return sum;
}

void phantom_mask(phantom_region region, size_t nx, size_t ny, bool *mask)
{
    for (size_t i = 0; i < nx * ny; i++) {
        double x = position_of(i % nx, nx), y = position_of(i / nx, ny);
        mask[i] = region == REGION_SQUARE ? in_square(x, y) : vessel_distance(x, y) < 0.8;
    }
}
