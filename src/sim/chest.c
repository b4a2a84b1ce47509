/* Here the field of view runs from -1 to 1, with y down. Each organ is painted over what came before it. */
#include "sim/chest.h"

#include "core/random.h"

typedef struct {
    double x, y;
} place;

/* An organ is an ellipse with half-axes a and b. Its `grain` is the strength of its texture. */
typedef struct {
    double x, y, a, b, degrees, value, grain;
    double squeeze; /* by how much of its size it contracts with the heart */
} organ;

static const organ wall[] = {
    {0, 0, 0.94, 0.80, 0, 215, 0.10, 0},     /* fat */
    {0, 0.01, 0.87, 0.725, 0, 85, 0.22, 0},  /* muscle */
    {0, 0.02, 0.79, 0.635, 0, 165, 0.20, 0}, /* fat between the muscles */
    {0, 0.02, 0.775, 0.62, 0, 95, 0.22, 0},  /* the inner wall */
};

static const organ lungs[] = {{-0.43, 0.03, 0.28, 0.47, 8, 14, 0.5, 0},
                              {0.45, 0.06, 0.26, 0.44, -10, 14, 0.5, 0}};

static const organ inner[] = {
    {0.07, -0.18, 0.37, 0.30, 25, 185, 0.15, 0.04},  /* fat around the heart */
    {0.07, -0.18, 0.335, 0.27, 25, 75, 0.15, 0.07},  /* its muscle */
    {0.19, -0.14, 0.135, 0.12, 25, 235, 0.05, 0.35}, /* the left ventricle */
    {0.23, -0.10, 0.026, 0.032, 0, 75, 0.1, 0},      /* its papillary muscles */
    {0.15, -0.08, 0.022, 0.022, 0, 75, 0.1, 0},
    {-0.08, -0.25, 0.10, 0.15, 35, 205, 0.08, 0.28}, /* the right ventricle */
    {0.12, 0.22, 0.075, 0.075, 0, 55, 0.1, -0.04},   /* the aorta */
    {0.12, 0.22, 0.058, 0.058, 0, 245, 0.03, -0.08},
    {-0.04, 0.17, 0.03, 0.022, 20, 35, 0.2, 0}, /* the gullet */
    {0, 0.42, 0.125, 0.105, 0, 25, 0.2, 0},     /* a vertebra */
    {0, 0.42, 0.108, 0.088, 0, 135, 0.35, 0},
    {0, 0.585, 0.052, 0.048, 0, 225, 0.05, 0}, /* the spinal canal and cord */
    {0, 0.585, 0.027, 0.022, 0, 110, 0.1, 0},
    {0, -0.62, 0.09, 0.035, 0, 140, 0.3, 0}, /* the breastbone */
};

enum { RIBS = 14, GENERATIONS = 4, TRUNKS = 4, MOST_VESSELS = 2 * TRUNKS * ((1 << GENERATIONS) - 1) };

typedef struct {
    place from, along;
    double radius;
} vessel;

typedef struct {
    vessel vessels[MOST_VESSELS];
    size_t vessel_count;
    organ ribs[2 * RIBS];
    double pixel, contraction, exhalation;
} scene;

static double lattice_value(int i, int j)
{
    uint64_t state = (uint64_t)(i + 5000) * 100003 + (uint64_t)(j + 5000);
    return 2 * random_uniform(&state) - 1;
}

/* Returns smooth noise within +-1, with about one blob in each unit square. */
static double blobs(double x, double y)
{
    int i = (int)floor(x), j = (int)floor(y);
    double u = (x - i) * (x - i) * (3 - 2 * (x - i)), v = (y - j) * (y - j) * (3 - 2 * (y - j));
    return (1 - v) * ((1 - u) * lattice_value(i, j) + u * lattice_value(i + 1, j)) +
           v * ((1 - u) * lattice_value(i, j + 1) + u * lattice_value(i + 1, j + 1));
}

static void grow_vessel(scene *s, place from, double angle, int generation, uint64_t *seed)
{
    double length = (0.09 + 0.07 * random_uniform(seed)) * pow(0.8, generation);
    place along = {length * cos(angle), length * sin(angle)};
    s->vessels[s->vessel_count++] = (vessel){from, along, 0.014 * pow(0.65, generation)};
    for (int side = -1; side <= 1 && generation + 1 < GENERATIONS; side += 2)
        grow_vessel(s, (place){from.x + along.x, from.y + along.y},
                    angle + side * (0.2 + 0.5 * random_uniform(seed)), generation + 1, seed);
}

static void set_scene(scene *s)
{
    uint64_t seed = 11;
    for (int i = 0; i < TRUNKS; i++) {
        double angle = 0.8 * (i - 1.4);
        grow_vessel(s, (place){0.25, 0.1}, angle, 0, &seed);
        grow_vessel(s, (place){-0.22, 0.05}, M_PI - angle, 0, &seed);
    }
    for (size_t i = 0; i < RIBS; i++) {
        double angle = 2 * M_PI * ((double)i + 0.2 * random_uniform(&seed)) / RIBS;
        organ bone = {
            0.765 * cos(angle), 0.02 + 0.61 * sin(angle), 0.026, 0.05, angle * 180 / M_PI, 20, 0.2, 0};
        s->ribs[2 * i] = bone;
        s->ribs[2 * i + 1] = (organ){bone.x, bone.y, 0.014, 0.036, bone.degrees, 150, 0.3, 0};
    }
}

/* Returns the share of a pixel that lies inside an edge this far away. */
static double inside(const scene *s, double depth)
{
    return clamp(0.5 + depth / s->pixel, 0, 1);
}

static double cover_of(const scene *s, const organ *o, place p)
{
    double size = 1 - o->squeeze * s->contraction, dx = p.x - o->x, dy = p.y - o->y;
    if (dx * dx + dy * dy > pow(size * MAX(o->a, o->b) + s->pixel, 2))
        return 0;
    double angle = o->degrees * M_PI / 180, a = size * o->a, b = size * o->b;
    double radius = hypot((dx * cos(angle) + dy * sin(angle)) / a, (dy * cos(angle) - dx * sin(angle)) / b);
    return inside(s, (1 - radius) * MIN(a, b));
}

static double paint(const scene *s, const organ *organs, size_t count, place p, double texture, double value)
{
    for (const organ *o = organs; o < organs + count; o++)
        value += cover_of(s, o, p) * (o->value * (1 + o->grain * texture) - value);
    return value;
}

static double vessel_cover(const scene *s, place p)
{
    double most = 0;
    for (const vessel *v = s->vessels; v < s->vessels + s->vessel_count; v++) {
        double dx = p.x - v->from.x, dy = p.y - v->from.y;
        double t = clamp(
            (dx * v->along.x + dy * v->along.y) / (v->along.x * v->along.x + v->along.y * v->along.y), 0, 1);
        dx -= t * v->along.x;
        dy -= t * v->along.y;
        most = MAX(most, inside(s, v->radius - sqrt(dx * dx + dy * dy)));
    }
    return most;
}

static double brightness_at(const scene *s, place at)
{
    /* The back lies still, while the front of the chest sinks toward it and the sides draw in. */
    at = (place){at.x * (1 + 0.02 * s->exhalation), at.y + 0.05 * s->exhalation * (at.y - 0.8)};
    /* A gentle warp keeps every outline from being a true ellipse. */
    place p = {at.x + 0.016 * blobs(5 * at.x, 5 * at.y), at.y + 0.016 * blobs(5 * at.x + 40, 5 * at.y)};
    double texture = 0.6 * blobs(9 * p.x, 9 * p.y) + 0.5 * blobs(26 * p.x + 7, 19 * p.y) +
                     0.4 * blobs(47 * p.x, 55 * p.y + 9);
    double value = paint(s, wall, COUNT_OF(wall), p, texture, 0);
    value = paint(s, lungs, COUNT_OF(lungs), p, texture, value);
    double in_lung = cover_of(s, &lungs[0], p) + cover_of(s, &lungs[1], p);
    if (in_lung > 0)
        value += in_lung * vessel_cover(s, p) * (170 - value);
    value = paint(s, inner, COUNT_OF(inner), p, texture, value);
    return paint(s, s->ribs, COUNT_OF(s->ribs), p, texture, value);
}

void chest_draw(phantom object, size_t nx, size_t ny, cfloat *image)
{
    scene s = {.pixel = 2 / (double)MIN(nx, ny),
               .contraction = (1 - cos(2 * M_PI * object.beat)) / 2,
               .exhalation = (1 - cos(2 * M_PI * object.breath)) / 2};
    set_scene(&s);
#pragma omp parallel for
    for (size_t i = 0; i < nx * ny; i++) {
        place p = {2 * position_of(i % nx, nx), 2 * position_of(i / nx, ny)};
        image[i] =
            cscale(phasor(0.12 * p.x * p.y + 0.1 * p.y * p.y - 0.06 * p.x + 0.04 * blobs(2 * p.x, 2 * p.y)),
                   brightness_at(&s, p));
    }
}
