#include "io/output/quantities.h"

#include "core/memory.h"
#include "core/options.h"
#include "core/text.h"
#include "io/lettering.h"

/* Noise gives any value at all, so a picture shows 0 where the signal is below this share of the strongest.
 */
#define FAINT 0.05

/* In a narrower picture a label would hide the map. */
enum { LABELLED_WIDTH = 64 };

static void describe_maps(image_series *series, size_t planes, const char *name)
{
    series->style = (picture_style){.view = VIEW_REAL,
                                    .has_window = true,
                                    .window = {0, 1},
                                    .shows_all_planes = series->style.shows_all_planes,
                                    .is_glowing = true};
    series->planes = planes;
    series->is_real = series->is_of_unknowns = true;
    series->name = name;
}

/* Plain arrays do not say where their slices lie. Those that follow one another are taken for a stack. */
static size_t slices_in_turn(const volute_scan *scan, size_t frames)
{
    size_t count = 0;
    volute_position at = {.struct_size = sizeof at};
    while (count < frames && volute_scan_position(scan, count, &at) == VOLUTE_OK && at.slice == count)
        count++;
    return count && frames % count == 0 ? count : 1;
}

/* The steps of each solved frame follow one another, and each lies where that frame does. */
static volute_status prepare_frames(quantity_writer *w, const volute_scan *scan)
{
    placement *place = &w->series.place;
    TRY(ALLOCATE(w->basis, w->unknowns * w->steps));
    if (volute_scan_read_extra(scan, "basis", 0, w->basis) != VOLUTE_OK)
        return fail(VOLUTE_ERROR_OPTION,
                    "--save-frames expands coefficient images, and needs --basis or --dictionary");
    w->series.planes = 1;
    w->series.frames *= w->steps;
    if (place->heads) {
        TRY(ALLOCATE(w->heads, w->series.frames));
        for (size_t i = 0; i < w->series.frames; i++)
            w->heads[i] = place->heads[i / w->steps];
    }
    place->heads = w->heads;
    place->slices = place->per_moment = 1;
    place->first_frame *= w->steps;
    place->slice_run *= w->steps;
    return VOLUTE_OK;
}

volute_status quantity_prepare(quantity_writer *w, const volute_scan *scan, const volute_options *options,
                               const image_series *images)
{
    const volute_scan_info *info = volute_scan_describe(scan);
    w->series = *images;
    w->steps = info->steps;
    w->unknowns = info->unknowns;
    if (w->kind == QUANTITY_FRAMES)
        return prepare_frames(w, scan);
    if (!images->place.heads && !images->place.is_part)
        w->series.place.slices = slices_in_turn(scan, images->frames);
    if (w->kind == QUANTITY_FAT_FRACTION) {
        describe_maps(&w->series, 1, "fat_fraction");
        return option(options, OPTION_WATER_FAT)->choice
                   ? VOLUTE_OK
                   : fail(VOLUTE_ERROR_OPTION, "--save-fat-fraction needs --water-fat");
    }
    TRY(volute_matcher_create(&w->matcher, scan, options, w->progress, w->user));
    describe_maps(&w->series, volute_matcher_parameters(w->matcher) + 1, "parameters");
    return VOLUTE_OK;
}

static volute_status write_steps(const quantity_writer *w, output *out, const cfloat *coefficients)
{
    size_t voxels = series_voxels(&w->series);
    SCOPED cfloat *image = NULL;
    TRY(ALLOCATE(image, voxels));
    for (size_t step = 0; step < w->steps; step++) {
        for (size_t j = 0; j < w->unknowns; j++) {
            cfloat factor = w->basis[j * w->steps + step];
            for (size_t i = 0; i < voxels; i++)
                image[i] = cadd(j ? image[i] : (cfloat){0, 0}, cmul(factor, coefficients[j * voxels + i]));
        }
        TRY(output_frame(out, image));
    }
    return VOLUTE_OK;
}

static double strength(const quantity_writer *w, const cfloat *images, size_t voxel)
{
    double sum = 0;
    for (size_t j = 0; j < w->unknowns; j++)
        sum += cpower(images[j * series_voxels(&w->series) + voxel]);
    return sqrt(sum);
}

static void blank_faint_pixels(const quantity_writer *w, const cfloat *images, float *maps)
{
    size_t voxels = series_voxels(&w->series);
    double strongest = 0;
    for (size_t i = 0; i < voxels; i++)
        strongest = fmax(strongest, strength(w, images, i));
    for (size_t i = 0; i < voxels; i++)
        if (strength(w, images, i) < FAINT * strongest)
            for (size_t plane = 0; plane < w->series.planes; plane++)
                maps[plane * voxels + i] = 0;
}

/* Scales a map to the window from 0 to 1, and writes its range on it. */
static void scale_for_picture(const image_series *s, float *map)
{
    size_t voxels = series_voxels(s);
    float low = 0, high = 0;
    for (size_t i = 0; i < voxels; i++) {
        low = MIN(low, map[i]);
        high = MAX(high, map[i]);
    }
    for (size_t i = 0; i < voxels; i++)
        map[i] = high > low ? (map[i] - low) / (high - low) : 0;
    char text[40] = "";
    APPEND(text, "%.4g to %.4g", low, high);
    if (s->nx >= LABELLED_WIDTH)
        write_label(map + series_depth(s) / 2 * s->nx * s->ny, s->nx, s->ny, text, 1, 0);
}

volute_status quantity_frame(const quantity_writer *w, output *out, const cfloat *images)
{
    if (w->kind == QUANTITY_FRAMES)
        return write_steps(w, out, images);
    size_t voxels = series_voxels(&w->series), count = w->series.planes * voxels;
    SCOPED float *maps = NULL;
    SCOPED cfloat *planes = NULL;
    TRY(ALLOCATE(maps, count));
    TRY(ALLOCATE(planes, count));
    if (w->kind == QUANTITY_FAT_FRACTION)
        volute_fat_fraction(voxels, images, maps);
    else
        TRY(volute_matcher_run(w->matcher, voxels, images, maps, w->progress, w->user));
    if (out->format == &png_format || out->format == &gif_format) {
        blank_faint_pixels(w, images, maps);
        for (size_t plane = 0; w->kind == QUANTITY_PARAMETERS && plane < w->series.planes; plane++)
            scale_for_picture(&w->series, maps + plane * voxels);
    }
    for (size_t i = 0; i < count; i++)
        planes[i].re = maps[i];
    return output_frame(out, planes);
}

void quantity_free(quantity_writer *w)
{
    volute_matcher_destroy(w->matcher);
    free(w->basis);
    free(w->heads);
}
