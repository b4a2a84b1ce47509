#include "recon/calibrate/automatic.h"

#include "backend/buffers.h"
#include "recon/fitted.h"

#define COIL_IMAGE_ALPHA 4.0
#define MOST_GAPS 3.0
#define CENTRE_CELLS 4.0

volute_status coverage_measure(const problem *p, size_t count, coverage *s)
{
    image_shape shape = shape_for(p->grid.size);
    size_t used = 0;
    int reach_x = shape.nx / 8 + 1, reach_y = shape.ny / 8 + 1, reach_z = shape.nz / 8 + 1;
    int width = 2 * reach_x + 1, height = 2 * reach_y + 1, depth = 2 * reach_z + 1;
    SCOPED bool *sampled = NULL;
    TRY(ALLOCATE(sampled, (size_t)width * (size_t)height * (size_t)depth));
    double central = 0, cells = 0, hit = 0;
    for (size_t l = 0; l < count; l++) {
        if (weight_at(&p->first.at, l) == 0)
            continue;
        used++;
        vector3 k = cells_at(p, &p->first.at, l);
        central += k.x * k.x + k.y * k.y < CENTRE_CELLS * CENTRE_CELLS && fabsf(k.z) < 0.5F;
        if (fabsf(k.x) < (float)reach_x && fabsf(k.y) < (float)reach_y && fabsf(k.z) < (float)reach_z)
            sampled[((int)(k.z + (float)reach_z + 0.5F) * height + (int)(k.y + (float)reach_y + 0.5F)) *
                        width +
                    (int)(k.x + (float)reach_x + 0.5F)] = true;
    }
    for (int i = 0; i < width * height * depth; i++) {
        int x = i % width - reach_x, y = i / width % height - reach_y, z = i / width / height - reach_z;
        double u = (double)x / shape.nx, v = (double)y / shape.ny, w = (double)z / shape.nz;
        cells += u * u + v * v + w * w < 1.0 / 64;
        hit += u * u + v * v + w * w < 1.0 / 64 && sampled[i];
    }
    *s = (coverage){(double)used / (double)voxels_of(shape),
                    fmax(central, 1) / (M_PI * CENTRE_CELLS * CENTRE_CELLS),
                    fmin(cells / fmax(hit, 1) - 1, MOST_GAPS), shape.nz > 1};
    return VOLUTE_OK;
}

static hyper_pair pair_of(double product, double alpha)
{
    return (hyper_pair){product / alpha, alpha};
}

/* Several coils fill most of the gaps themselves. */
static double gaps_left(coverage s, size_t coils, double most)
{
    return coils > 1 ? GAPS_LEFT_BY_COILS * s.gaps : fmin(s.gaps, most);
}

double hyper_aliasing_part(coverage s, size_t coils)
{
    return sqrt(s.density) * PIXELS_FOR_GAPS * gaps_left(s, coils, 1) *
           (s.is_volume ? PIXELS_IN_A_VOLUME : 1);
}

static double emptiness_of(double fill)
{
    return pow(fmin(TYPICAL_FILL / fill, MOST_EMPTINESS), EMPTINESS_POWER);
}

/* Against a fixed prior, a penalty's weight goes with the noise's variance. The penalty on pixels helps only
 * in the background and mottles tissue, so it rises steeply as the object gets smaller. */
hyper hyper_automatic(coverage s, double noise, double fill, size_t coils)
{
    double variance = noise * noise / (1 + noise / (s.is_volume ? LOUD_IN_A_VOLUME : LOUD_NOISE)),
           root = sqrt(s.density);
    double emptiness = fmin(emptiness_of(fill), s.is_volume ? EMPTIEST_VOLUME : INFINITY);
    double edges =
        LEAST_EDGES + root * (EDGES_FOR_NOISE * variance + EDGES_FOR_GAPS * gaps_left(s, coils, 1.5));
    double pixels = LEAST_PIXELS +
                    root * PIXELS_FOR_NOISE * variance * pow(s.centre_density, 0.25) * emptiness +
                    hyper_aliasing_part(s, coils);
    /* A voxel has more differences than a pixel, and aliasing is spread far more thinly over a volume. */
    edges *= s.is_volume ? EDGES_IN_A_VOLUME : 1;
    return (hyper){{pair_of(edges, AUTOMATIC_ALPHA), pair_of(pixels, AUTOMATIC_ALPHA), {0, 1}}};
}

/* The frames around one fill most of its gaps, so the penalties in space are far weaker than for a still. */
hyper hyper_for_movie(coverage each, coverage joined, double noise, double fill, size_t coils)
{
    coverage s = {each.density, each.centre_density, joined.gaps, each.is_volume};
    double root = sqrt(s.density), time = LEAST_TIME + root * TIME_FOR_NOISE * pow(noise, TIME_NOISE_POWER);
    double edges =
        EDGES_FOR_TIME * time + GAPS_LEFT_BY_TIME * root * EDGES_FOR_GAPS * gaps_left(s, coils, 1.5);
    double pixels = PIXELS_FOR_TIME * time * emptiness_of(fill) +
                    GAPS_LEFT_BY_TIME * hyper_aliasing_part(s, coils) + LEAST_PIXELS;
    time += coils > 1 ? 0 : root * TIME_FOR_GAPS * fmax(each.gaps - joined.gaps, 0);
    /* Where a frame has no samples, its neighbours must count for more than darkness and flatness do. */
    time = fmax(time, 2 * (pixels + edges));
    return (hyper){
        {pair_of(edges, AUTOMATIC_ALPHA), pair_of(pixels, AUTOMATIC_ALPHA), pair_of(time, AUTOMATIC_ALPHA)}};
}

bool hyper_needs_neighbours(coverage s, size_t coils)
{
    return s.gaps >= (coils > 1 ? MOST_GAPS : MOST_GAPS / 2);
}

/* Each coil image has only its own samples, and maps gain more from smoothness than from detail. */
hyper hyper_for_coil_images(hyper h)
{
    hyper_pair *edges = &h.of[HYPER_EDGES], *pixels = &h.of[HYPER_PIXELS];
    *edges = pair_of(fmax(2.5 * edges->lambda * edges->alpha, 4), COIL_IMAGE_ALPHA);
    *pixels = pair_of(fmax(pixels->lambda * pixels->alpha, 2), COIL_IMAGE_ALPHA);
    return h;
}
