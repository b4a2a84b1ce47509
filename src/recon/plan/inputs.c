#include "recon/plan/inputs.h"

#include <string.h>

#include "core/memory.h"
#include "core/units.h"
#include "recon/calibrate/maps.h"

volute_status inputs_set_size(plan_inputs *in, int dimensions, const size_t *size)
{
    if (dimensions != 2 && dimensions != 3)
        return fail(VOLUTE_ERROR_INPUT, "%d dimensions; there must be 2 or 3", dimensions);
    if (MIN(size[0], size[1]) < 1 || MAX(size[0], size[1]) > VOLUTE_MAX_SIZE)
        return fail(VOLUTE_ERROR_LIMIT, "size %zux%zu; each side must be from 1 to %d", size[0], size[1],
                    VOLUTE_MAX_SIZE);
    if (dimensions == 3 && (size[2] < 2 || size[2] > VOLUTE_MAX_DEPTH))
        return fail(VOLUTE_ERROR_LIMIT, "%zu planes; a volume must have from 2 to %d", size[2],
                    VOLUTE_MAX_DEPTH);
    in->size[0] = size[0];
    in->size[1] = size[1];
    in->size[2] = dimensions == 3 ? size[2] : 1;
    in->aspect = 1;
    return VOLUTE_OK;
}

volute_status inputs_set_voxel(plan_inputs *in, const double *voxel)
{
    double aspect = voxel ? voxel[0] / voxel[2] : 1;
    if (voxel && !(voxel[0] > 0 && aspect >= 1e-3 && aspect <= 1e3))
        return fail(VOLUTE_ERROR_INPUT, "a voxel that is %g wide and %g deep makes no sense; check --fov",
                    voxel[0], voxel[2]);
    in->aspect = aspect;
    return VOLUTE_OK;
}

volute_status inputs_set_trajectory(plan_inputs *in, const float *k, size_t count)
{
    if (!k || count < 1 || count > VOLUTE_MAX_SAMPLES)
        return fail(VOLUTE_ERROR_LIMIT, "%zu samples; a trajectory must have from 1 to %d", k ? count : 0,
                    VOLUTE_MAX_SAMPLES);
    size_t axes = axes_for(in->size);
    for (size_t i = 0; i < axes * count; i++)
        if (!(fabsf(k[i]) <= 0.5001 * STATED_UNITS_SLACK))
            return fail(VOLUTE_ERROR_INPUT,
                        "k%c of sample %zu is %g; it must be finite and within 0.5 cycles per pixel",
                        "xyz"[i % axes], i / axes, k[i]);
    TRY(replace_copy(&in->k, k, axes * count, sizeof *k));
    release(&in->weights);
    inputs_forget_samples(in);
    in->count = count;
    in->readout = 0;
    in->k_version = stamp_new();
    return VOLUTE_OK;
}

volute_status inputs_set_readout(plan_inputs *in, size_t readout)
{
    if (!readout || in->count % readout)
        return fail(VOLUTE_ERROR_INPUT, "%zu samples are not a whole number of readouts of %zu", in->count,
                    readout);
    in->readout = readout;
    return VOLUTE_OK;
}

static bool same_bytes(const void *kept, const void *given, size_t bytes)
{
    return kept && given ? memcmp(kept, given, bytes) == 0 : kept == given;
}

volute_status inputs_set_weights(plan_inputs *in, const float *weights)
{
    if (same_bytes(in->weights, weights, in->count * sizeof *weights))
        return VOLUTE_OK;
    bool any = !weights;
    for (size_t l = 0; weights && l < in->count; l++) {
        if (!(weights[l] >= 0 && isfinite(weights[l])))
            return fail(VOLUTE_ERROR_INPUT, "weight %zu is %g; weights must be finite and not negative", l,
                        weights[l]);
        any = any || weights[l] > 0;
    }
    if (!any)
        return fail(VOLUTE_ERROR_INPUT, "the density weights are all 0");
    TRY(replace_copy(&in->weights, weights, in->count, sizeof *weights));
    in->weights_version = stamp_new();
    return VOLUTE_OK;
}

volute_status inputs_set_field(plan_inputs *in, const float *hertz, const float *r2star, size_t readout,
                               double first_seconds, double dwell_seconds)
{
    field_map *f = &in->field;
    size_t pixels = inputs_pixels(in), bytes = pixels * sizeof *hertz;
    if (same_bytes(f->hertz, hertz, bytes) && same_bytes(f->decay, r2star, bytes) &&
        (!field_is_set(f) ||
         (f->readout == readout && f->first_seconds == first_seconds && f->dwell_seconds == dwell_seconds)))
        return VOLUTE_OK;
    if ((hertz || r2star) && !(readout > 0 && dwell_seconds > 0 && isfinite(dwell_seconds + first_seconds)))
        return fail(VOLUTE_ERROR_INPUT, "a readout of %zu samples, %g s apart from %g s on, makes no sense",
                    readout, dwell_seconds, first_seconds);
    for (size_t i = 0; i < pixels; i++)
        if ((hertz && !isfinite(hertz[i])) || (r2star && !(r2star[i] >= 0 && isfinite(r2star[i]))))
            return fail(VOLUTE_ERROR_INPUT,
                        "at pixel %zu, the field map is not finite, or R2* is negative or not finite", i);
    SCOPED float *hertz_copy = NULL;
    TRY(replace_copy(&hertz_copy, hertz, pixels, sizeof *hertz));
    TRY(replace_copy(&f->decay, r2star, pixels, sizeof *r2star));
    free(f->hertz);
    *f = (field_map){hertz_copy,
                     f->decay,
                     readout,
                     first_seconds,
                     dwell_seconds,
                     f->accuracy,
                     hertz || r2star ? stamp_new() : 0};
    hertz_copy = NULL;
    return VOLUTE_OK;
}

static volute_status check_values(const cfloat *values, size_t coils, size_t each, const char *what)
{
    if (coils < 1 || coils > VOLUTE_MAX_COILS)
        return fail(VOLUTE_ERROR_LIMIT, "%zu coils; there must be from 1 to %d", coils, VOLUTE_MAX_COILS);
    if (isfinite(total_power(values, coils * each)))
        return VOLUTE_OK;
    size_t bad = first_not_finite((const float *)values, 2 * coils * each) / 2;
    return fail(VOLUTE_ERROR_INPUT, "%s %zu of coil %zu is not finite", what, bad % each, bad / each);
}

static bool holds(const coil_input *kept, const cfloat *values, size_t coils, size_t each)
{
    return (!values || coils == kept->coils) &&
           same_bytes(kept->values, values, coils * each * sizeof *values);
}

static volute_status keep(coil_input *kept, const cfloat *values, size_t coils, size_t each)
{
    TRY(replace_copy(&kept->values, values, coils * each, sizeof *values));
    kept->coils = values ? coils : 0;
    kept->version = values ? stamp_new() : 0;
    return VOLUTE_OK;
}

volute_status inputs_set_maps(plan_inputs *in, const cfloat *maps, size_t coils)
{
    size_t pixels = inputs_pixels(in);
    if (holds(&in->maps, maps, coils, pixels))
        return VOLUTE_OK;
    if (maps) {
        TRY(check_values(maps, coils, pixels, "the map's pixel"));
        double gain = maps_gain(maps, coils, pixels);
        if (!(gain > 1e-20 && gain < 1e20))
            return fail(VOLUTE_ERROR_INPUT, "the maps' typical size is %.3g; it must be from 1e-10 to 1e10",
                        sqrt(gain));
    }
    return keep(&in->maps, maps, coils, pixels);
}

volute_status inputs_set_noise(plan_inputs *in, const cfloat *covariance, size_t coils)
{
    if (covariance)
        TRY(check_values(covariance, coils, coils, "the noise covariance's entry"));
    for (size_t c = 0; covariance && c < coils; c++)
        if (covariance[c * coils + c].re < 0)
            return fail(VOLUTE_ERROR_INPUT, "the noise variance of coil %zu is %g", c,
                        covariance[c * coils + c].re);
    return keep(&in->noise, covariance, coils, coils);
}

volute_status inputs_set_samples(plan_inputs *in, const cfloat *samples, size_t coils, size_t series_coils)
{
    TRY(check_values(samples, coils, in->count, "sample"));
    const char *others[] = {"the maps have", "the noise has", "the series began with"};
    const size_t counts[] = {in->maps.coils, in->noise.coils, series_coils};
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        if (counts[i] && counts[i] != coils)
            return fail(VOLUTE_ERROR_INPUT, "the samples have %zu coils and %s %zu", coils, others[i],
                        counts[i]);
    return keep(&in->samples, samples, coils, in->count);
}

void inputs_forget_samples(plan_inputs *in)
{
    free(in->samples.values);
    in->samples = (coil_input){0};
}

void inputs_free(plan_inputs *in)
{
    free(in->samples.values);
    free(in->k);
    free(in->weights);
    free(in->field.hertz);
    free(in->field.decay);
    free(in->maps.values);
    free(in->noise.values);
}
