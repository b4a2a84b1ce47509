/* A field map from two echoes. The product of one with the other's conjugate has the phase that is wanted,
 * and a size that says how far to weights it. */
#include "recon/calibrate/field_estimate.h"

#include <string.h>

#include <volute/plan.h>

#include "core/maths/unwrap.h"
#include "core/memory.h"
#include "core/space.h"

#define FINEST_PIXELS 1.5
#define WIDER 2.5
#define WEAKER 0.15

/* Forward and back with one pole, along `count` values that lie `step` apart. */
static void smooth_line(cfloat *values, ptrdiff_t count, ptrdiff_t step, double keep)
{
    for (int pass = 0; pass < 2; pass++, values += (count - 1) * step, step = -step) {
        cfloat carried = *values;
        for (ptrdiff_t i = 0; i < count; i++)
            carried = values[i * step] = cadd(cscale(carried, keep), cscale(values[i * step], 1 - keep));
    }
}

/* Two rounds come close to a Gaussian. Each has the variance 2 keep / (1 - keep)^2. */
static void smooth(cfloat *image, const size_t size[3], double width)
{
    double variance = width * width / 2, keep = (variance + 1 - sqrt(2 * variance + 1)) / variance;
    for (int round = 0; round < 2; round++)
        for (size_t axis = 0, step = 1; axis < axes_for(size); step *= size[axis++])
            for (size_t block = 0; block < voxels_in(size); block += step * size[axis])
                for (size_t line = 0; line < step; line++)
                    smooth_line(image + block + line, (ptrdiff_t)size[axis], (ptrdiff_t)step, keep);
}

volute_status smooth_by_strength(cfloat *values, const size_t size[3], double pixels)
{
    SCOPED cfloat *smoothed = NULL;
    TRY(replace_copy(&smoothed, values, voxels_in(size), sizeof *values));
    memset(values, 0, voxels_in(size) * sizeof *values);
    for (int level = 0; level == 0 || pixels * pow(WIDER, level) < (double)longest_side(size) / 2; level++) {
        double share = pow(WEAKER, level);
        smooth(smoothed, size, pixels * pow(WIDER, level));
        for (size_t i = 0; i < voxels_in(size); i++)
            values[i] = cadd(values[i], cscale(smoothed[i], share));
    }
    return VOLUTE_OK;
}

volute_status volute_estimate_field_map(int dimensions, const size_t *size, size_t coils,
                                        const volute_complex *first, const volute_complex *second,
                                        double spacing_seconds, float *hertz)
{
    const size_t whole[] = {size[0], size[1], dimensions == 3 ? size[2] : 1};
    if (dimensions < 2 || dimensions > 3 || !voxels_in(whole) || !isfinite(1 / spacing_seconds) ||
        !isfinite(spacing_seconds))
        return fail(VOLUTE_ERROR_INPUT, "a field map needs 2D or 3D images, and two different echo times");
    size_t pixels = voxels_in(whole);
    double norm =
        sqrt((total_power(first, coils * pixels) + total_power(second, coils * pixels)) / (double)pixels);
    if (!(norm > 0 && isfinite(norm)))
        return fail(VOLUTE_ERROR_INPUT, "the echoes' images are all zero, or not finite");
    SCOPED cfloat *product = NULL;
    TRY(ALLOCATE(product, pixels));
    for (size_t at = 0; at < coils * pixels; at++)
        product[at % pixels] = cadd(product[at % pixels],
                                    cmul(cscale(first[at], 1 / norm), cconj(cscale(second[at], 1 / norm))));
    TRY(smooth_by_strength(product, whole, FINEST_PIXELS));
    TRY(unwrap_turns(product, whole, hertz));
    for (size_t i = 0; i < pixels; i++)
        hertz[i] = (float)(hertz[i] / spacing_seconds);
    return VOLUTE_OK;
}
