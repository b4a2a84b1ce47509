#include "recon/calibrate/hyper.h"

#include "core/memory.h"
#include "core/options.h"

/* With alphas this small the penalties are nearly total variation and an L1 norm, and only the products
 * lambda alpha matter much. docs/method.md tells how the constants below were found. */
#define ALPHA 2.0
#define COIL_IMAGE_ALPHA 4.0
#define MOST_GAPS 3.0
#define CENTRE_CELLS 4.0

volute_status coverage_measure(image_shape shape, const float *k, size_t count, coverage *s)
{
    int reach_x = shape.nx / 8 + 1, reach_y = shape.ny / 8 + 1, width = 2 * reach_x + 1;
    SCOPED bool *sampled = NULL;
    TRY(ALLOCATE(sampled, (size_t)width * (size_t)(2 * reach_y + 1)));
    double central = 0, cells = 0, hit = 0;
    for (size_t l = 0; l < count; l++) {
        float x = k[2 * l] * (float)shape.nx, y = k[2 * l + 1] * (float)shape.ny;
        central += x * x + y * y < CENTRE_CELLS * CENTRE_CELLS;
        if (fabsf(x) < (float)reach_x && fabsf(y) < (float)reach_y)
            sampled[(int)(y + (float)reach_y + 0.5F) * width + (int)(x + (float)reach_x + 0.5F)] = true;
    }
    for (int y = -reach_y; y <= reach_y; y++) {
        for (int x = -reach_x; x <= reach_x; x++) {
            double u = (double)x / shape.nx, v = (double)y / shape.ny;
            cells += u * u + v * v < 1.0 / 64;
            hit += u * u + v * v < 1.0 / 64 && sampled[(y + reach_y) * width + x + reach_x];
        }
    }
    *s = (coverage){(double)count / (double)pixels_of(shape),
                    fmax(central, 1) / (M_PI * CENTRE_CELLS * CENTRE_CELLS),
                    fmin(cells / fmax(hit, 1) - 1, MOST_GAPS)};
    return VOLUTE_OK;
}

/* Noise in D grows with the root of the density. Coils fill some of the gaps themselves. */
static double strength(coverage s, size_t coils)
{
    return sqrt(s.density) * (coils > 1 ? 0.55 : 1);
}

double hyper_aliasing_part(coverage s, size_t coils)
{
    return strength(s, coils) * 7 * s.gaps;
}

hyper hyper_automatic(coverage s, double noise, size_t coils)
{
    double edges = strength(s, coils) * (0.35 * noise + 0.25 + s.gaps);
    double pixels = strength(s, coils) * (0.17 * noise * pow(s.centre_density, 0.25) + 0.1) +
                    hyper_aliasing_part(s, coils);
    return (hyper){edges / ALPHA, ALPHA, pixels / ALPHA, ALPHA};
}

/* Each coil image has only its own samples, and maps gain more from smoothness than from detail. */
hyper hyper_for_coil_images(hyper h)
{
    return (hyper){fmax(2.5 * h.lambda1 * h.alpha1, 4) / COIL_IMAGE_ALPHA, COIL_IMAGE_ALPHA,
                   fmax(h.lambda0 * h.alpha0, 2) / COIL_IMAGE_ALPHA, COIL_IMAGE_ALPHA};
}

hyper hyper_overridden(hyper h, const volute_options *options)
{
    return (hyper){option_number_or(options, OPTION_LAMBDA1, h.lambda1),
                   option_number_or(options, OPTION_ALPHA1, h.alpha1),
                   option_number_or(options, OPTION_LAMBDA0, h.lambda0),
                   option_number_or(options, OPTION_ALPHA0, h.alpha0)};
}

hyper hyper_given(const volute_options *options)
{
    return hyper_overridden((hyper){NAN, NAN, NAN, NAN}, options);
}

bool hyper_has_free(const volute_options *options)
{
    hyper h = hyper_given(options);
    return isnan(h.lambda1 + h.alpha1 + h.lambda0 + h.alpha0);
}

bool hyper_wants_tuning(const volute_options *options)
{
    return option(options, OPTION_TUNE)->choice && hyper_has_free(options);
}

#define PLAIN_TOLERANCE 0.003
#define TUNED_TOLERANCE 0.0005

/* Penalties remove aliasing at a pace in proportion to their strength, and bias the image in that proportion
 * too. So strong automatic ones may stop sooner, and tuned ones, which are often weak, must go on longer. */
double hyper_tolerance(hyper automatic, const volute_options *options)
{
    hyper given = hyper_given(options), h = automatic;
    double suited = clamp(0.002 * (h.lambda1 * h.alpha1 + h.lambda0 * h.alpha0), PLAIN_TOLERANCE, 0.005);
    if (!isnan(given.lambda1) || !isnan(given.alpha1) || !isnan(given.lambda0) || !isnan(given.alpha0))
        suited = PLAIN_TOLERANCE;
    return option_number_or(options, OPTION_TOLERANCE,
                            option(options, OPTION_TUNE)->choice ? TUNED_TOLERANCE : suited);
}

/* Beyond these bounds a penalty is nil or quadratic anyway, and alpha squared would leave a float's range. */
static huber_term term_of(double lambda, double alpha)
{
    return (huber_term){(float)lambda, (float)clamp(alpha, 1e-15, 1e15)};
}

solve_job job_for(const measurement *m, hyper h, double scale, const char *stage)
{
    double ratio = scale / m->unit;
    return (solve_job){
        .penalty = {term_of(h.lambda1, h.alpha1 * ratio), term_of(h.lambda0, h.alpha0 * ratio)},
        .tolerance = PLAIN_TOLERANCE,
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
}
