/* What comes beside the samples: maps, a noise scan, and the field. */
#include <string.h>

#include "core/images.h"
#include "core/maths/gaps.h"
#include "core/maths/linear.h"
#include "core/memory.h"
#include "core/options.h"
#include "core/text.h"
#include "scan/input.h"
#include "scan/position.h"
#include "scan/resample.h"
#include "scan/scan.h"

static size_t depth_of(const volute_scan *scan, const volute_array *view)
{
    return scan->info.size[2] > 1 && view->rank > 2 ? view->shape[view->rank - 3] : 1;
}

/* Returns true if the view is of the image's shape with fewer pixels, to within one of its own. A slab may
 * have any number of planes. A field map or R2* in a format that names its axes comes from a scan of its own,
 * and may have more pixels too. */
static bool can_be_resampled(const volute_scan *scan, const volute_array *view, const char *role)
{
    enum { LEAST_SIDE = 8 };
    const size_t *size = scan->info.size;
    size_t nx = view_nx(view), ny = view_ny(view), depth = depth_of(scan, view);
    bool may_be_finer = strcmp(role, "maps") != 0 && view->axes[view->rank - 1] == VOLUTE_AXIS_X;
    return (may_be_finer || (nx < size[0] && ny < size[1] && depth <= size[2])) &&
           MIN(nx, ny) >= LEAST_SIDE && fabs((double)(nx * size[1]) / (double)size[0] - (double)ny) < 1;
}

/* Slices lie along the axes of that name, or else along those of no known kind. */
static volute_axis axis_of_slices(const volute_scan *scan)
{
    return scan_length_along(scan, VOLUTE_AXIS_SLICE) > 1 ? VOLUTE_AXIS_SLICE : VOLUTE_AXIS_FRAME;
}

/* Of that many sets of maps, returns the frame's own. There may be one for all, or one for each stored frame,
 * slice or frame that is kept. For any other number it returns SIZE_MAX. */
static size_t set_for(const volute_scan *scan, size_t sets, size_t frame)
{
    if (sets == 1)
        return 0;
    if (sets == layout_length(&scan->layout, VOLUTE_AXIS_FRAME))
        return scan_stored_frame(scan, frame, 0);
    if (sets == scan_length_along(scan, axis_of_slices(scan)))
        return scan_index_along(scan, axis_of_slices(scan), frame, 0);
    return sets == scan->info.frames ? frame : SIZE_MAX;
}

static volute_status choose_images(volute_scan *scan, const offers *offered, const char *role,
                                   const char *names, volute_array *view)
{
    failure of_own_size = {0};
    if (failure_keep(&of_own_size, images_choose(offered->arrays, offered->count, names, scan->info.size,
                                                 view)) == VOLUTE_OK)
        return VOLUTE_OK;
    if (images_choose(offered->arrays, offered->count, names, NULL, view) != VOLUTE_OK ||
        !can_be_resampled(scan, view, role))
        return failure_raise(&of_own_size);
    scan_findings_add(&scan->findings, "reading", false,
                      "--%s has %zux%zu pixels, and was interpolated over the image's field of view", role,
                      view_nx(view), view_ny(view));
    return VOLUTE_OK;
}

/* Settles an image, or one for each coil, that serves all frames or differs among them. */
static volute_status settle_images(volute_scan *scan, const volute_input *input, const char *role,
                                   const char *names, size_t planes, volute_array *view)
{
    const offers *offered = input_offers(input, role);
    if (!offered->count)
        return VOLUTE_OK;
    TRY(choose_images(scan, offered, role, names, view));
    size_t nz = scan->info.size[2], depth = depth_of(scan, view),
           frames = layout_length(&scan->layout, VOLUTE_AXIS_FRAME), found = view_planes(view) / depth;
    if (depth != nz && !(can_be_resampled(scan, view, role) && depth > 1))
        return fail(VOLUTE_ERROR_INPUT,
                    "--%s %s does not have the %zu planes of the volume before its rows and columns", role,
                    array_label(view).text, nz);
    bool coils_last = planes == 1 || view->shape[MAX(view->rank - 3 - (nz > 1), 0)] == planes;
    if (found == planes ||
        (found % planes == 0 && set_for(scan, found / planes, 0) != SIZE_MAX && coils_last))
        return VOLUTE_OK;
    return fail(VOLUTE_ERROR_INPUT, "--%s %s holds %zu image%s; the scan needs %zu%s", role,
                array_label(view).text, found, plural(found), planes,
                frames > 1 ? ", or that many for each frame or slice" : "");
}

static volute_status settle_real_map(volute_scan *scan, const volute_input *input, const char *role,
                                     const char *names, volute_array *view)
{
    TRY(settle_images(scan, input, role, names, 1, view));
    if (view->real && array_is_all_nan(view))
        return fail(VOLUTE_ERROR_INPUT, "--%s %s has no value: every pixel is NaN", role,
                    array_label(view).text);
    return VOLUTE_OK;
}

/* Puts the coils' axis first. */
static bool noise_view(const volute_array *array, size_t coils, volute_array *view)
{
    *view = array_squeezed(array);
    int found = -1, matches = 0;
    for (int axis = 0; axis < view->rank; axis++) {
        if (view->shape[axis] != coils || (found >= 0 && view->axes[found] == VOLUTE_AXIS_COIL))
            continue;
        matches = view->axes[axis] == VOLUTE_AXIS_COIL ? 1 : matches + 1;
        found = axis;
    }
    if (found > 0) {
        volute_array before = *view;
        view->shape[0] = before.shape[found];
        view->strides[0] = before.strides[found];
        view->shape[found] = before.shape[0];
        view->strides[found] = before.strides[0];
    }
    return view->imag && (coils == 1 || matches == 1) && array_count(view) >= 4 * coils * coils;
}

static volute_status settle_noise(volute_scan *scan, const volute_input *input)
{
    const offers *offered = input_offers(input, "noise");
    size_t coils = scan->info.coils, fitting = 0;
    volute_array view, chosen;
    for (size_t i = 0; i < offered->count; i++) {
        const char *name = offered->arrays[i].name;
        bool named = name && strcmp(name, "noise") == 0;
        if (!noise_view(&offered->arrays[i], coils, &view))
            continue;
        chosen = view;
        fitting = named ? 1 : fitting + 1;
        if (named)
            break;
    }
    if (fitting != 1) {
        char listing[640] = "";
        list_offers(offered, listing, sizeof listing);
        return fail(VOLUTE_ERROR_INPUT,
                    "--noise %s holds %s; expected one complex array of at least %zu noise samples, with one "
                    "axis of %zu coil%s",
                    offered->arrays[0].source ? offered->arrays[0].source : "", listing, 4 * coils, coils,
                    plural(coils));
    }
    SCOPED cfloat *values = NULL;
    SCOPED zdouble *wide = NULL;
    TRY(ALLOCATE(values, array_count(&chosen)));
    TRY(ALLOCATE(wide, coils * coils));
    TRY(ALLOCATE(scan->noise, coils * coils));
    TRY(array_read_all(&chosen, values));
    covariance(values, coils, array_count(&chosen) / coils, 1, wide);
    /* The mean of several averages has that much less noise. */
    for (size_t i = 0; i < coils * coils; i++)
        scan->noise[i] = narrow(wide[i] / (double)layout_length(&scan->layout, VOLUTE_AXIS_AVERAGE));
    return VOLUTE_OK;
}

volute_status settle_extras(volute_scan *scan, const volute_input *input, const volute_options *options)
{
    volute_scan_info *info = &scan->info;
    TRY(settle_real_map(scan, input, "field-map", "field_map|fieldmap|fmap|b0|b0map|hz|df",
                        &scan->field_map));
    TRY(settle_real_map(scan, input, "r2star", "r2star|r2s|r2", &scan->r2star));
    scan->flips_field = option(options, OPTION_FLIP_FIELD_MAP)->choice;
    info->has_field_map = scan->field_map.real != NULL;
    info->has_r2star = scan->r2star.real != NULL;
    if ((info->has_field_map || info->has_r2star) && isnan(info->dwell_seconds))
        return ask("dwell-us", "", "--%s needs the time from one sample to the next: give --dwell-us",
                   info->has_field_map ? "field-map" : "r2star");
    if (!info->coils)
        return VOLUTE_OK;
    TRY(settle_images(scan, input, "maps", "maps|smaps|sens|sensitivities|csm|b1", info->coils, &scan->maps));
    if (input_offers(input, "noise")->count)
        TRY(settle_noise(scan, input));
    info->has_maps = scan->maps.real != NULL;
    info->has_noise = scan->noise != NULL;
    return VOLUTE_OK;
}

/* This function checks or completes one image or volume, as it is stored. */
typedef volute_status map_step(const volute_array *view, const size_t size[3], cfloat *values);

/* Writes `count` images or volumes of the scan's size. With no `finish`, all values must be finite. */
static volute_status read_images(const volute_scan *scan, const volute_array *view, size_t count,
                                 size_t frame, map_step *finish, cfloat *out)
{
    const size_t stored[] = {view_nx(view), view_ny(view), depth_of(scan, view)}, *size = scan->info.size;
    size_t first = set_for(scan, view_planes(view) / (count * stored[2]), frame) * count;
    SCOPED cfloat *coarse = NULL;
    if (!same_size(stored, size))
        TRY(ALLOCATE(coarse, voxels_in(stored)));
    for (size_t i = 0; i < count; i++, out += voxels_in(size)) {
        cfloat *read = coarse ? coarse : out;
        for (size_t z = 0; z < stored[2]; z++) {
            volute_array one = view_plane(view, (first + i) * stored[2] + z);
            if (finish)
                array_read_unchecked(&one, read + z * stored[0] * stored[1]);
            else
                TRY(array_read_all(&one, read + z * stored[0] * stored[1]));
        }
        if (finish)
            TRY(finish(view, stored, read));
        if (coarse)
            resample(coarse, stored, out, size);
    }
    return VOLUTE_OK;
}

/* Fills in the NaNs of a map whose other values are real, finite, and at least `least`. */
static volute_status finish_real(const volute_array *view, const size_t size[3], cfloat *values, float least,
                                 const char *rule)
{
    SCOPED float *reals = NULL;
    TRY(ALLOCATE(reals, voxels_in(size)));
    for (size_t i = 0; i < voxels_in(size); i++) {
        reals[i] = values[i].re;
        if (!isnan(reals[i]) && (values[i].im != 0 || isinf(reals[i]) || reals[i] < least))
            return fail(VOLUTE_ERROR_INPUT, "%s: pixel %zu is %g%+gi; %s", array_label(view).text, i,
                        values[i].re, values[i].im, rule);
    }
    TRY(fill_gaps(reals, size));
    for (size_t i = 0; i < voxels_in(size); i++)
        values[i] = (cfloat){reals[i], 0};
    return VOLUTE_OK;
}

static volute_status finish_field(const volute_array *view, const size_t size[3], cfloat *values)
{
    return finish_real(view, size, values, -INFINITY,
                       "a field map is real and finite, or NaN where it has no signal");
}

static volute_status finish_decay(const volute_array *view, const size_t size[3], cfloat *values)
{
    return finish_real(view, size, values, 0, "a decay rate is real and not negative, and finite or NaN");
}

static volute_status read_field(const volute_scan *scan, size_t frame, cfloat *out)
{
    TRY(read_images(scan, &scan->field_map, 1, frame, finish_field, out));
    for (size_t i = 0; scan->flips_field && i < voxels_in(scan->info.size); i++)
        out[i].re = -out[i].re;
    return VOLUTE_OK;
}

volute_status volute_scan_read_extra(const volute_scan *scan, const char *role, size_t frame,
                                     volute_complex *values)
{
    TRY(scan_check_frame(scan, frame));
    size_t coils = scan->info.coils;
    if (strcmp(role, "maps") == 0 && scan->maps.real)
        return read_images(scan, &scan->maps, coils, frame, NULL, values);
    if (strcmp(role, "field-map") == 0 && scan->field_map.real)
        return read_field(scan, frame, values);
    if (strcmp(role, "r2star") == 0 && scan->r2star.real)
        return read_images(scan, &scan->r2star, 1, frame, finish_decay, values);
    if (strcmp(role, "basis") == 0 && scan->basis) {
        memcpy(values, scan->basis, scan->info.unknowns * scan->info.steps * sizeof *values);
        return VOLUTE_OK;
    }
    if (strcmp(role, "noise") != 0 || !scan->noise)
        return fail(VOLUTE_ERROR_INPUT, "the scan has no '%.40s'", role);
    memcpy(values, scan->noise, coils * coils * sizeof *values);
    return VOLUTE_OK;
}
