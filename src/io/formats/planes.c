#include "io/formats/planes.h"

#include <string.h>

/* Planes are repeated or left out to make the pixels square. */
static size_t shown_depth(const image_series *s)
{
    const double *voxel = s->place.voxel_mm;
    double stretch = voxel[0] > 0 && voxel[2] > 0 ? voxel[2] / voxel[0] : 1;
    return (size_t)clamp(rint((double)s->nz * stretch), 1, (double)MAX(s->nz, 2 * MAX(s->nx, s->ny)));
}

image_series flatten_series(const image_series *volumes)
{
    image_series flat = *volumes;
    flat.nz = 1;
    flat.planes *= volumes->style.shows_all_planes ? volumes->nz : 3;
    if (!volumes->style.shows_all_planes) {
        flat.nx = MAX(volumes->nx, volumes->ny);
        flat.ny = MAX(volumes->ny, shown_depth(volumes));
        flat.style.columns = 3;
    }
    return flat;
}

/* The views are across z, y and x in turn. In the last two, z runs downward. */
static void cut(const image_series *s, const image_series *flat, const cfloat *volume, int view, cfloat *tile)
{
    size_t width = view == 2 ? s->ny : s->nx, height = view ? shown_depth(s) : s->ny;
    tile += (flat->ny / 2 - height / 2) * flat->nx + flat->nx / 2 - width / 2;
    for (size_t row = 0; row < height; row++) {
        size_t z = view ? (2 * row + 1) * s->nz / (2 * height) : s->nz / 2;
        for (size_t i = 0; i < width; i++)
            tile[row * flat->nx + i] = volume[(z * s->ny + (view == 0   ? row
                                                            : view == 1 ? s->ny / 2
                                                                        : i)) *
                                                  s->nx +
                                              (view == 2 ? s->nx / 2 : i)];
    }
}

volute_status flatten_frame(const image_series *volumes, const cfloat *frame, cfloat *flat)
{
    image_series shown = flatten_series(volumes);
    size_t pixels = shown.nx * shown.ny;
    if (volumes->style.view == VIEW_KSPACE)
        return fail(VOLUTE_ERROR_OPTION, "--view kspace shows 2D images, and this is a volume");
    if (volumes->style.shows_all_planes)
        memcpy(flat, frame, shown.planes * pixels * sizeof *flat);
    for (size_t tile = 0; !volumes->style.shows_all_planes && tile < shown.planes; tile++)
        cut(volumes, &shown, frame + tile / 3 * series_voxels(volumes), (int)(tile % 3),
            flat + tile * pixels);
    return VOLUTE_OK;
}
