#include "recon/calibrate/hyper.h"

#include "core/memory.h"
#include "core/options.h"

/* With alphas this small the penalties are nearly total variation and an L1 norm, and only the products
 * lambda alpha matter much. docs/method.md tells how the constants below were found. */
#define ALPHA 2.0
#define COIL_IMAGE_ALPHA 4.0
#define MOST_GAPS 3.0
#define CENTRE_CELLS 4.0

volute_status coverage_measure(image_shape shape, const sampling *taken, coverage *s)
{
    size_t count = 0;
    int reach_x = shape.nx / 8 + 1, reach_y = shape.ny / 8 + 1, reach_z = shape.nz / 8 + 1;
    int width = 2 * reach_x + 1, height = 2 * reach_y + 1, depth = 2 * reach_z + 1;
    SCOPED bool *sampled = NULL;
    TRY(ALLOCATE(sampled, (size_t)width * (size_t)height * (size_t)depth));
    double central = 0, cells = 0, hit = 0;
    for (size_t l = 0; l < taken->count; l++) {
        if (taken->trust && taken->trust[l] == 0)
            continue;
        count++;
        vector3 k = cells_of(shape, taken, l);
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
    *s = (coverage){(double)count / (double)voxels_of(shape),
                    fmax(central, 1) / (M_PI * CENTRE_CELLS * CENTRE_CELLS),
                    fmin(cells / fmax(hit, 1) - 1, MOST_GAPS), shape.nz > 1};
    return VOLUTE_OK;
}

/* These were fitted on 141 cases: anatomy, phantoms and small objects under 1 to 8 coils, and four real
 * scans. The penalty on edges is about a third above that fit, since real scans of bodies gain from it. */
#define EDGES_FOR_NOISE 0.032
#define EDGES_FOR_GAPS 1.5
#define PIXELS_FOR_NOISE 0.05
#define PIXELS_FOR_GAPS 2.6
#define LEAST_EDGES 0.1
#define LEAST_PIXELS 0.02
#define GAPS_LEFT_BY_COILS 0.15
#define LOUD_NOISE 90.0
#define TYPICAL_FILL 0.15
#define MOST_EMPTINESS 2.5
#define EMPTINESS_POWER 2.4

/* A voxel has more differences than a pixel, and aliasing is spread far more thinly over a volume. These were
 * fitted on a head under four kinds of trajectory, and on one real scan. */
#define EDGES_IN_A_VOLUME 0.55
#define LOUD_IN_A_VOLUME 25.0
#define EMPTIEST_VOLUME 0.45
#define PIXELS_IN_A_VOLUME 0.15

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
    edges *= s.is_volume ? EDGES_IN_A_VOLUME : 1;
    return (hyper){edges / ALPHA, ALPHA, pixels / ALPHA, ALPHA, 0, 1};
}

/* These were fitted on 15 simulated movies of anatomy, with 1 to 6 coils, spirals and spokes, and noise
 * levels of 1 to 25. The frames around one fill most of its gaps, so the penalties in space are far weaker
 * than for a still. */
#define LEAST_TIME 0.1
#define TIME_FOR_NOISE 0.27
#define TIME_NOISE_POWER 1.45
#define TIME_FOR_GAPS 1.2 /* with one coil */
#define EDGES_FOR_TIME 0.12
#define PIXELS_FOR_TIME 0.025
#define GAPS_LEFT_BY_TIME 0.5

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
    return (hyper){edges / ALPHA, ALPHA, pixels / ALPHA, ALPHA, time / ALPHA, ALPHA};
}

bool hyper_needs_neighbours(coverage s, size_t coils)
{
    return s.gaps >= (coils > 1 ? MOST_GAPS : MOST_GAPS / 2);
}

/* Each coil image has only its own samples, and maps gain more from smoothness than from detail. */
hyper hyper_for_coil_images(hyper h)
{
    return (hyper){fmax(2.5 * h.lambda1 * h.alpha1, 4) / COIL_IMAGE_ALPHA,
                   COIL_IMAGE_ALPHA,
                   fmax(h.lambda0 * h.alpha0, 2) / COIL_IMAGE_ALPHA,
                   COIL_IMAGE_ALPHA,
                   h.lambda_t,
                   h.alpha_t};
}

hyper hyper_overridden(hyper h, const volute_options *options)
{
    bool temporal = options_say_temporal(options);
    return (hyper){option_number_or(options, OPTION_LAMBDA1, h.lambda1),
                   option_number_or(options, OPTION_ALPHA1, h.alpha1),
                   option_number_or(options, OPTION_LAMBDA0, h.lambda0),
                   option_number_or(options, OPTION_ALPHA0, h.alpha0),
                   temporal ? option_number_or(options, OPTION_LAMBDA_T, h.lambda_t) : 0,
                   temporal ? option_number_or(options, OPTION_ALPHA_T, h.alpha_t) : 1};
}

hyper hyper_given(const volute_options *options)
{
    return hyper_overridden((hyper){NAN, NAN, NAN, NAN, NAN, NAN}, options);
}

bool hyper_has_free(const volute_options *options)
{
    hyper h = hyper_given(options);
    return isnan(h.lambda1 + h.alpha1 + h.lambda0 + h.alpha0 + h.lambda_t + h.alpha_t);
}

bool hyper_wants_tuning(const volute_options *options)
{
    return option(options, OPTION_TUNE)->choice && hyper_has_free(options);
}

/* With these, the cases above end within 1% on average of the error that they settle at. One coil removes
 * aliasing more slowly than several, and so does a tuned solve, whose penalties are often weak. */
#define ONE_COIL_TOLERANCE 0.0012
#define COILS_TOLERANCE 0.0015
#define MOVIE_TOLERANCE 0.003
#define TUNED_TOLERANCE 0.0005

double hyper_tolerance(size_t coils, size_t frames, const volute_options *options)
{
    return option_number_or(options, OPTION_TOLERANCE,
                            option(options, OPTION_TUNE)->choice ? TUNED_TOLERANCE
                            : frames > 1                         ? MOVIE_TOLERANCE
                            : coils > 1                          ? COILS_TOLERANCE
                                                                 : ONE_COIL_TOLERANCE);
}

/* Beyond these bounds a penalty is nil or quadratic anyway, and alpha squared would leave a float's range. */
static huber_term term_of(double lambda, double alpha)
{
    return (huber_term){(float)lambda, (float)clamp(alpha, 1e-15, 1e15)};
}

solve_job job_for(const measurement *m, hyper h, double scale, const char *stage)
{
    /* A difference along z counts as that many times its size. */
    double ratio = scale / m->unit, aspect = m->aspect;
    return (solve_job){.penalty = {.edges = term_of(h.lambda1, h.alpha1 * ratio),
                                   .pixels = term_of(h.lambda0, h.alpha0 * ratio),
                                   .depth = term_of(axes_in(m) == 3 ? h.lambda1 * aspect * aspect : 0,
                                                    h.alpha1 * ratio / aspect),
                                   .time = term_of(h.lambda_t, h.alpha_t * ratio)},
                       .relaxes = true,
                       .criterion_factor = pow(m->unit / scale, 2),
                       .stage = stage,
                       .listener = m->listener};
}

void hyper_record(hyper h, volute_result *result)
{
    result->lambda1 = h.lambda1;
    result->alpha1 = h.alpha1;
    result->lambda0 = h.lambda0;
    result->alpha0 = h.alpha0;
    result->lambda_t = result->alpha_t = NAN;
    result->frames_together = result->batch = 1;
}
