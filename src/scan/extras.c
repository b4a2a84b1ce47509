/* What comes beside the samples: maps, a noise scan, and the field. */
#include <string.h>

#include "core/images.h"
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
 * have any number of planes. */
static bool is_coarser(const volute_scan *scan, const volute_array *view)
{
    enum { LEAST_SIDE = 8 };
    const size_t *size = scan->info.size;
    size_t nx = view_nx(view), ny = view_ny(view);
    return nx < size[0] && ny < size[1] && MIN(nx, ny) >= LEAST_SIDE &&
           fabs((double)(nx * size[1]) / (double)size[0] - (double)ny) < 1;
}

static volute_status choose_images(volute_scan *scan, const offers *offered, const char *role,
                                   const char *names, volute_array *view)
{
    failure of_own_size = {0};
    if (failure_keep(&of_own_size, images_choose(offered->arrays, offered->count, names, scan->info.size,
                                                 view)) == VOLUTE_OK)
        return VOLUTE_OK;
    if (images_choose(offered->arrays, offered->count, names, NULL, view) != VOLUTE_OK ||
        !is_coarser(scan, view))
        return failure_raise(&of_own_size);
    scan_findings_add(&scan->findings, "reading", false,
                      "--%s has %zux%zu pixels, and was interpolated over the image's field of view", role,
                      view_nx(view), view_ny(view));
    return VOLUTE_OK;
}

/* Settles an image, or one for each coil, that serves all frames or differs from frame to frame. */
static volute_status settle_images(volute_scan *scan, const volute_input *input, const char *role,
                                   const char *names, size_t planes, volute_array *view)
{
    const offers *offered = input_offers(input, role);
    if (!offered->count)
        return VOLUTE_OK;
    TRY(choose_images(scan, offered, role, names, view));
    size_t nz = scan->info.size[2], depth = depth_of(scan, view),
           frames = layout_length(&scan->layout, VOLUTE_AXIS_FRAME), found = view_planes(view) / depth;
    if (depth != nz && !(is_coarser(scan, view) && depth > 1 && depth < nz))
        return fail(VOLUTE_ERROR_INPUT,
                    "--%s %s does not have the %zu planes of the volume before its rows and columns", role,
                    array_label(view).text, nz);
    bool coils_last = planes == 1 || view->shape[MAX(view->rank - 3 - (nz > 1), 0)] == planes;
    if (found == planes || (found == planes * frames && coils_last))
        return VOLUTE_OK;
    return fail(VOLUTE_ERROR_INPUT, "--%s %s holds %zu image%s; the scan needs %zu%s", role,
                array_label(view).text, found, plural(found), planes,
                frames > 1 ? ", or that many for each frame" : "");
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
    TRY(settle_images(scan, input, "field-map", "field_map|fieldmap|fmap|b0|b0map|hz|df", 1,
                      &scan->field_map));
    TRY(settle_images(scan, input, "r2star", "r2star|r2s|r2", 1, &scan->r2star));
    scan->flips_field = option(options, OPTION_FLIP_FIELD_MAP)->choice;
    info->has_field_map = scan->field_map.real != NULL;
    info->has_r2star = scan->r2star.real != NULL;
    info->first_sample_seconds = option(options, OPTION_ECHO_TIME)->number / 1e3;
    info->dwell_seconds = option(options, OPTION_DWELL)->number / 1e6;
    if (!isnan(info->dwell_seconds)) {
        info->first_sample_seconds += (double)scan->samples.first * info->dwell_seconds;
        info->dwell_seconds *= (double)scan->samples.step;
    }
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

/* Writes `count` images or volumes of the scan's size. */
static volute_status read_images(const volute_scan *scan, const volute_array *view, size_t count,
                                 size_t frame, cfloat *out)
{
    const size_t stored[] = {view_nx(view), view_ny(view), depth_of(scan, view)}, *size = scan->info.size;
    size_t first = view_planes(view) == count * stored[2] ? 0 : scan_stored_frame(scan, frame) * count;
    SCOPED cfloat *coarse = NULL;
    if (!same_size(stored, size))
        TRY(ALLOCATE(coarse, voxels_in(stored)));
    for (size_t i = 0; i < count; i++, out += voxels_in(size)) {
        for (size_t z = 0; z < stored[2]; z++) {
            volute_array one = view_plane(view, (first + i) * stored[2] + z);
            TRY(array_read_all(&one, (coarse ? coarse : out) + z * stored[0] * stored[1]));
        }
        if (coarse)
            resample(coarse, stored, out, size);
    }
    return VOLUTE_OK;
}

/* `sign` is 0 for a map that must not be negative. */
static volute_status read_real_map(const volute_scan *scan, const volute_array *view, size_t frame, int sign,
                                   cfloat *out)
{
    TRY(read_images(scan, view, 1, frame, out));
    for (size_t i = 0; i < voxels_in(scan->info.size); i++) {
        if (out[i].im != 0 || (sign == 0 && out[i].re < 0))
            return fail(VOLUTE_ERROR_INPUT, "%s: pixel %zu is %g%+gi; %s", array_label(view).text, i,
                        out[i].re, out[i].im,
                        sign ? "a field map is real" : "a decay rate is real and not negative");
        out[i].re *= sign < 0 ? -1 : 1;
    }
    return VOLUTE_OK;
}

volute_status volute_scan_read_extra(const volute_scan *scan, const char *role, size_t frame,
                                     volute_complex *values)
{
    TRY(scan_check_frame(scan, frame));
    size_t coils = scan->info.coils;
    if (strcmp(role, "maps") == 0 && scan->maps.real)
        return read_images(scan, &scan->maps, coils, frame, values);
    if (strcmp(role, "field-map") == 0 && scan->field_map.real)
        return read_real_map(scan, &scan->field_map, frame, scan->flips_field ? -1 : 1, values);
    if (strcmp(role, "r2star") == 0 && scan->r2star.real)
        return read_real_map(scan, &scan->r2star, frame, 0, values);
    if (strcmp(role, "noise") != 0 || !scan->noise)
        return fail(VOLUTE_ERROR_INPUT, "the scan has no '%.40s'", role);
    memcpy(values, scan->noise, coils * coils * sizeof *values);
    return VOLUTE_OK;
}
