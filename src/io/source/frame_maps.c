#include "io/source/frame_maps.h"

#include <string.h>

#include "core/images.h"
#include "core/options.h"
#include "core/text.h"
#include "io/formats/mrd/file.h"
#include "io/source/interpretation.h"
#include "io/source/map_sampling.h"

/* A map that reaches less of the image than this draws a warning. */
#define USUAL_COVERAGE 0.6

/* This is one file of maps, and the frame that needs its part of it. */
typedef struct {
    scan_source *source;
    const char *role;
    const bundle *file;
    const mrd_acquisition *head;
    size_t number;
} map_order;

static size_t place_among_kept(const map_order *o)
{
    range kept = o->source->picked;
    return (size_t)(((ptrdiff_t)o->number - (ptrdiff_t)kept.first) / kept.step);
}

/* Of `count` sets of maps, returns the frame's own, or `count` if they are not one for each frame, slice or
 * frame that is kept. */
static size_t own_set(const map_order *o, size_t count)
{
    const mrd_file *file = source_readouts(o->source);
    size_t slices = 0;
    if (count == file->frames || count == count_slices(file->heads, file->frames))
        return o->number % count;
    for (size_t i = 0; i < file->frames; i++)
        slices = MAX(slices, file->heads[i].idx.slice + 1U);
    return count == slices                    ? o->head->idx.slice
           : count == o->source->picked.count ? place_among_kept(o)
                                              : count;
}

/* Makes *own the frame's part of `all`, whose sets have that many coils and planes. */
static bool pick_own(const map_order *o, const volute_array *all, size_t coils, size_t nz, volute_array *own)
{
    int set_axes = all->rank - 2 - (coils > 1) - (nz > 1);
    size_t sets = 1;
    *own = *all;
    for (int axis = 0; axis < set_axes; axis++)
        sets *= all->shape[axis];
    size_t each = view_planes(all) / sets, index = own_set(o, sets);
    if (set_axes < 1 || index == sets || (coils > 1 && all->shape[set_axes] != coils))
        return false;
    *own = view_plane(all, index * each);
    memcpy(own->shape + set_axes, all->shape + set_axes, (size_t)(all->rank - set_axes) * sizeof *own->shape);
    return true;
}

/* A masked map may have nothing in an outer slice, and that slice is then solved with a map of zeros. */
static volute_status offer_part(const map_order *o, volute_array part, const volute_array *all)
{
    static const double zero = 0;
    if (array_is_all_nan(&part) && !array_is_all_nan(all)) {
        part.real = &zero;
        part.imag = NULL;
        memset(part.strides, 0, sizeof part.strides);
    }
    return volute_input_add(o->source->input, o->role, &part);
}

static volute_status offer_sampled(const map_order *o, const volute_array *map, const volute_array *all,
                                   const affine_map *to_map, double *coverage)
{
    const size_t *size = o->source->info.size, shape[] = {size[2], size[1], size[0]};
    void *values = NULL;
    TRY(bundle_allocate(o->source->frame_arrays, o->role, (double)voxels_in(size) * sizeof(float), &values));
    *coverage = sample_map(map, to_map, size, o->source->view_size, values);
    volute_array sampled = array_of_floats(NULL, values, false, 3, shape);
    sampled.source = o->file->source;
    return offer_part(o, sampled, all);
}

/* Slices that all claim one position have none. */
static bool scan_has_place(const map_order *o)
{
    const mrd_file *file = source_readouts(o->source);
    const double *voxel = o->source->place.voxel_mm;
    bool slices_coincide = file->frames > 1 && mrd_differ_in_slice_alone(&file->heads[0], &file->heads[1]);
    for (int i = 0; slices_coincide && i < 3; i++)
        slices_coincide = file->heads[0].place.position[i] == file->heads[1].place.position[i] &&
                          file->heads[0].place.slice_dir[i] == file->heads[1].place.slice_dir[i];
    return place_has_directions(&o->head->place) && !slices_coincide && voxel[0] > 0 && voxel[1] > 0 &&
           (o->source->info.size[2] == 1 || voxel[2] > 0);
}

/* A NIfTI file of single planes, one for each frame, states the place of the first alone. */
static bool can_be_placed(const map_order *o)
{
    const volute_array *array = o->file->arrays;
    return o->file->nifti && o->file->nifti->has_place && !array->imag && scan_has_place(o) &&
           (array->shape[2] > 1 || array_count(array) == array->shape[0] * array->shape[1]);
}

static volute_status offer_placed(const map_order *o)
{
    const scan_source *source = o->source;
    const volute_array *all = o->file->arrays;
    size_t volumes = array_count(all) / (all->shape[0] * all->shape[1] * all->shape[2]),
           frames = source->picked.count;
    if (frames % volumes)
        return fail(VOLUTE_ERROR_INPUT,
                    "--%s %s holds %zu volumes, and the scan has %zu frame%s; give one volume", o->role,
                    o->file->source, volumes, frames, plural(frames));
    volute_array map = *all;
    map.rank = 3;
    map.real = (const char *)all->real + place_among_kept(o) / (frames / volumes) * array_bytes(&map);

    placement place = {0};
    affine_map of_scan, to_map;
    memcpy(place.voxel_mm, source->place.voxel_mm, sizeof place.voxel_mm);
    memcpy(place.shift, option(source->options, OPTION_SHIFT)->pair, sizeof place.shift);
    placement_affine(&place, &o->head->place, source->info.size, NULL, &of_scan);
    if (!affine_between(&of_scan, &o->file->nifti->affine, &to_map))
        return fail(VOLUTE_ERROR_INPUT,
                    "--%s %s has an orientation that makes no sense: its axes span no volume", o->role,
                    o->file->source);
    double coverage = 0;
    TRY(offer_sampled(o, &map, all, &to_map, &coverage));
    if (coverage == 0)
        return fail(
            VOLUTE_ERROR_INPUT,
            "--%s %s does not cover slice %u, which lies elsewhere in the scanner; check that it is of "
            "this session, or leave the slice out with --frames",
            o->role, o->file->source, o->head->idx.slice);
    char remark[200] = "";
    APPEND(remark, "--%s was placed by its position in the scanner", o->role);
    if (coverage < USUAL_COVERAGE)
        APPEND(remark, ", and covers only %.0f%% of slice %u; the rest is filled in from that",
               100 * coverage, o->head->idx.slice);
    volute_input_remark(source->input, coverage < USUAL_COVERAGE, remark);
    return VOLUTE_OK;
}

/* Where the header crops the image, a map of another size than the whole grid's lies as the output does. */
static bool is_of_cropped_view(const scan_source *source, const volute_array *own)
{
    const size_t *size = source->info.size, *view = source->view_size, nx = view_nx(own), ny = view_ny(own),
                 nz = view_planes(own);
    return !same_size(view, size) && !same_size((size_t[]){nx, ny, nz}, size) && !own->imag &&
           (size[2] > 1 ? nz > 1 && nz == own->shape[own->rank - 3] : nz == 1) &&
           fabs((double)(nx * view[1]) / (double)view[0] - (double)ny) < 1;
}

static volute_status offer_for_cropped_view(const map_order *o, const volute_array *own,
                                            const volute_array *all)
{
    volute_array map = *own;
    affine_map to_map = {{{0}}};
    map.rank = 3;
    for (int axis = 0; axis < 3; axis++) {
        map.shape[axis] = axis < own->rank ? own->shape[own->rank - 1 - axis] : 1;
        map.strides[axis] = axis < own->rank ? own->strides[own->rank - 1 - axis] : 0;
        size_t centre = map.shape[axis] / 2, own_centre = o->source->info.size[axis] / 2;
        to_map.m[axis][axis] = (double)map.shape[axis] / (double)o->source->view_size[axis];
        to_map.m[axis][3] = (double)centre - to_map.m[axis][axis] * (double)own_centre;
    }
    return offer_sampled(o, &map, all, &to_map, &(double){0});
}

volute_status offer_maps_for_frame(scan_source *source, size_t which, const mrd_acquisition *head,
                                   size_t number)
{
    const map_order o = {source, source->files[which].role, source->files[which].content, head, number};
    bool is_of_coils = strcmp(o.role, "maps") == 0;
    volute_array all, own;
    TRY(bundle_check_units(o.file, o.role));
    if (!source_readouts(source) || o.file->count != 1 ||
        bundle_images(o.file, NULL, NULL, &all) != VOLUTE_OK)
        return bundle_offer(o.file, source->input, o.role, NULL);
    if (!is_of_coils && can_be_placed(&o))
        return offer_placed(&o);
    bool has_own = pick_own(&o, &all, is_of_coils ? head->active_channels : 1,
                            MAX(option(source->options, OPTION_SIZE)->size[2], 1), &own);
    if (!is_of_coils && is_of_cropped_view(source, &own))
        return offer_for_cropped_view(&o, &own, &all);
    if (!has_own)
        return bundle_offer(o.file, source->input, o.role, NULL);
    return is_of_coils ? volute_input_add(source->input, o.role, &own) : offer_part(&o, own, &all);
}
