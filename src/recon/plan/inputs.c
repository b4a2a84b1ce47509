#include "recon/plan/inputs.h"

#include "core/maths/gaps.h"
#include "core/units.h"
#include "recon/calibrate/maps.h"

volute_status inputs_set_size(frame_data *in, int dimensions, const size_t *size)
{
    if (dimensions != 2 && dimensions != 3)
        return fail(VOLUTE_ERROR_INPUT, "%d dimensions; there must be 2 or 3", dimensions);
    if (MIN(size[0], size[1]) < 1 || MAX(size[0], size[1]) > VOLUTE_MAX_SIZE)
        return fail(VOLUTE_ERROR_LIMIT, "size %zux%zu; each side must be from 1 to %d", size[0], size[1],
                    VOLUTE_MAX_SIZE);
    if (dimensions == 3 && (size[2] < 2 || size[2] > VOLUTE_MAX_DEPTH))
        return fail(VOLUTE_ERROR_LIMIT, "%zu planes; a volume must have from 2 to %d", size[2],
                    VOLUTE_MAX_DEPTH);
    in->scan = (problem){.grid = grid_of((size_t[]){size[0], size[1], dimensions == 3 ? size[2] : 1}),
                         .aspect = 1,
                         .coils = 1,
                         .maps = NO_MAPS};
    in->placement = (frame_placement){.axes = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, .tesla = NAN};
    return VOLUTE_OK;
}

volute_status inputs_set_voxel(frame_data *in, const double *voxel)
{
    double aspect = voxel ? voxel[0] / voxel[2] : 1;
    if (voxel && !(voxel[0] > 0 && aspect >= 1e-3 && aspect <= 1e3))
        return fail(VOLUTE_ERROR_INPUT, "a voxel that is %g wide and %g deep makes no sense; check --fov",
                    voxel[0], voxel[2]);
    in->scan.aspect = aspect;
    return VOLUTE_OK;
}

volute_status inputs_set_trajectory(frame_data *in, const float *k, size_t count)
{
    if (!k || count < 1 || count > VOLUTE_MAX_SAMPLES)
        return fail(VOLUTE_ERROR_LIMIT, "%zu samples; a trajectory must have from 1 to %d", k ? count : 0,
                    VOLUTE_MAX_SAMPLES);
    size_t axes = axes_for(in->scan.grid.size);
    for (size_t i = 0; i < axes * count; i++)
        if (!(fabsf(k[i]) <= 0.5001 * STATED_UNITS_SLACK))
            return fail(VOLUTE_ERROR_INPUT,
                        "k%c of sample %zu is %g; it must be finite and within 0.5 cycles per pixel",
                        "xyz"[i % axes], i / axes, k[i]);
    readout_set *r = &in->scan.first.at;
    TRY(shared_copy(&r->k, k, axes * count, sizeof *k));
    r->count = count;
    readouts_find_planes(r, in->scan.grid.size[2]);
    shared_release(&in->density);
    in->scan.readout = 0;
    return VOLUTE_OK;
}

volute_status inputs_set_readout(frame_data *in, size_t readout)
{
    if (!readout || frame_samples(in) % readout)
        return fail(VOLUTE_ERROR_INPUT, "%zu samples are not a whole number of readouts of %zu",
                    frame_samples(in), readout);
    in->scan.readout = readout;
    return VOLUTE_OK;
}

volute_status inputs_set_weights(frame_data *in, const float *weights)
{
    bool any = !weights;
    for (size_t l = 0; weights && l < frame_samples(in); l++) {
        if (!(weights[l] >= 0 && isfinite(weights[l])))
            return fail(VOLUTE_ERROR_INPUT, "weight %zu is %g; weights must be finite and not negative", l,
                        weights[l]);
        any = any || weights[l] > 0;
    }
    if (!any)
        return fail(VOLUTE_ERROR_INPUT, "the density weights are all 0");
    return shared_copy(&in->density, weights, frame_samples(in), sizeof *weights);
}

/* Copies a map, which may be NULL, and fills in its NaNs. */
static volute_status copy_filled(shared_array *slot, const float *map, const size_t size[3], const char *name)
{
    size_t pixels = voxels_in(size), gaps = 0;
    SCOPED float *filled = NULL;
    for (size_t i = 0; map && i < pixels; i++)
        gaps += isnan(map[i]) != 0;
    if (gaps == pixels)
        return fail(VOLUTE_ERROR_INPUT, "every pixel of %s is NaN", name);
    if (gaps) {
        TRY(replace_copy(&filled, map, pixels, sizeof *map));
        TRY(fill_gaps(filled, size));
    }
    return shared_copy(slot, gaps ? filled : map, pixels, sizeof *map);
}

volute_status inputs_set_field(frame_data *in, const float *hertz, const float *r2star, size_t readout,
                               double first_seconds, double dwell_seconds)
{
    size_t pixels = voxels_in(in->scan.grid.size), period = hertz || r2star ? readout : 0;
    if ((hertz || r2star) && !(readout > 0 && dwell_seconds > 0 && isfinite(dwell_seconds + first_seconds)))
        return fail(VOLUTE_ERROR_INPUT, "a readout of %zu samples, %g s apart from %g s on, makes no sense",
                    readout, dwell_seconds, first_seconds);
    for (size_t i = 0; period && i < pixels; i++)
        if ((hertz && isinf(hertz[i])) || (r2star && (r2star[i] < 0 || isinf(r2star[i]))))
            return fail(VOLUTE_ERROR_INPUT,
                        "at pixel %zu, the field map is infinite, or R2* is negative or infinite", i);
    SCOPED double *times = NULL;
    SCOPED_BY(problem_free) problem changed = {0};
    TRY(ALLOCATE(times, period));
    for (size_t i = 0; i < period; i++)
        times[i] = first_seconds + (double)i * dwell_seconds;
    TRY(problem_copy(&changed, &in->scan));
    TRY(copy_filled(&changed.field.hertz, hertz, in->scan.grid.size, "the field map"));
    TRY(copy_filled(&changed.field.decay, r2star, in->scan.grid.size, "R2*"));
    TRY(shared_copy(&changed.first.at.times, period ? times : NULL, period, sizeof *times));
    changed.first.at.period = period;
    changed.field.grid = changed.grid;
    in->clock = dwell_seconds > 0 && isfinite(dwell_seconds + first_seconds)
                    ? (sample_clock){first_seconds, dwell_seconds}
                    : (sample_clock){0};
    return problem_copy(&in->scan, &changed);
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

volute_status inputs_take_maps(frame_data *in, shared_array maps, size_t coils)
{
    double gain = maps.values ? maps_gain(maps.values, coils, voxels_in(in->scan.grid.size)) : 1;
    if (!(gain > 1e-20 && gain < 1e20))
        return fail(VOLUTE_ERROR_INPUT, "the maps' typical size is %.3g; it must be from 1e-10 to 1e10",
                    sqrt(gain));
    maps_assign(&in->scan.maps, maps.values ? (coil_maps){maps, in->scan.grid, false, gain} : NO_MAPS);
    return VOLUTE_OK;
}

volute_status inputs_set_maps(frame_data *in, const cfloat *maps, size_t coils)
{
    size_t pixels = voxels_in(in->scan.grid.size);
    SCOPED_ARRAY(copy);
    if (maps)
        TRY(check_values(maps, coils, pixels, "the map's pixel"));
    shared_assign(&copy, in->scan.maps.values);
    TRY(shared_copy(&copy, maps, coils * pixels, sizeof *maps));
    return inputs_take_maps(in, copy, coils);
}

volute_status inputs_set_noise(frame_data *in, const cfloat *covariance, size_t coils)
{
    if (covariance)
        TRY(check_values(covariance, coils, coils, "the noise covariance's entry"));
    for (size_t c = 0; covariance && c < coils; c++)
        if (covariance[c * coils + c].re < 0)
            return fail(VOLUTE_ERROR_INPUT, "the noise variance of coil %zu is %g", c,
                        covariance[c * coils + c].re);
    return shared_copy(&in->noise, covariance, coils * coils, sizeof *covariance);
}

volute_status inputs_set_samples(frame_data *in, const cfloat *samples, size_t coils)
{
    TRY(check_values(samples, coils, frame_samples(in), "sample"));
    const char *others[] = {"the maps have", "the noise has"};
    const size_t counts[] = {shared_bytes(in->scan.maps.values) / sizeof(cfloat) /
                                 voxels_in(in->scan.grid.size),
                             (size_t)sqrt((double)shared_bytes(in->noise) / sizeof(cfloat))};
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        if (counts[i] && counts[i] != coils)
            return fail(VOLUTE_ERROR_INPUT, "the samples have %zu coils and %s %zu", coils, others[i],
                        counts[i]);
    TRY(shared_copy(&in->scan.first.samples, samples, coils * frame_samples(in), sizeof *samples));
    in->scan.coils = coils;
    return VOLUTE_OK;
}
