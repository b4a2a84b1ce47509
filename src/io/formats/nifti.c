/* NIfTI-1, as float32 [x][y][slice][frame]. It holds what --view shows, since few tools read complex voxels.
 */
#include <nifti2_io.h>
#include <unistd.h>
#include <zlib.h>

#include "core/library.h"
#include "core/memory.h"
#include "io/formats/mrd/mrd.h"
#include "io/formats/writers.h"

#define NIFTI_SYMBOLS(X) X(nifti_mat44_to_quatern)
DECLARE_LIBRARY(niftilib, NIFTI_SYMBOLS);
DEFINE_LIBRARY(niftilib, NIFTI_SYMBOLS, NIFTI_SONAME);

typedef struct {
    gzFile packed;
    float values[];
} volume;

static void orient(nifti_1_header *h, const image_series *s)
{
    const placement *place = &s->place;
    const mrd_place *first = &place->heads[0].place, *next = NULL;
    for (int i = 0; i < 3; i++)
        if (place->slices > 1 && s->nz <= 1 && place->heads[1].place.position[i] != first->position[i])
            next = &place->heads[1].place;
    affine_map exact;
    placement_affine(place, first, (size_t[]){s->nx, s->ny, s->nz}, next, &exact);
    mat44 affine = {{{0}, {0}, {0}, {0, 0, 0, 1}}};
    float *rows[] = {h->srow_x, h->srow_y, h->srow_z};
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 4; j++)
            affine.m[i][j] = rows[i][j] = (float)exact.m[i][j];
    niftilib.nifti_mat44_to_quatern(affine, &h->quatern_b, &h->quatern_c, &h->quatern_d, &h->qoffset_x,
                                    &h->qoffset_y, &h->qoffset_z, &h->pixdim[1], &h->pixdim[2], &h->pixdim[3],
                                    &h->pixdim[0]);
    h->qform_code = h->sform_code = NIFTI_XFORM_SCANNER_ANAT;
}

static volute_status put(output *out, const void *bytes, size_t size)
{
    const volume *v = out->state;
    if (!v->packed)
        return staged_write(&out->file, bytes, size);
    return gzwrite(v->packed, bytes, (unsigned)size) > 0 ? VOLUTE_OK : staged_failure(&out->file);
}

/* Returns the number of frames that make one volume. */
static size_t stacked_frames(const image_series *s)
{
    return (s->planes > 1 && !s->is_of_unknowns) || s->nz > 1 ? 1 : MAX(s->place.slices, 1);
}

/* With several planes, a stack is held until its last slice has come. */
static size_t held_frames(const image_series *s)
{
    return s->planes > 1 ? stacked_frames(s) : 1;
}

static volute_status write_header(output *out)
{
    const image_series *s = &out->series;
    size_t stacked = stacked_frames(s), times = s->frames * s->planes / stacked,
           slices = stacked * series_depth(s);
    if (MAX(times, slices) > INT16_MAX)
        return fail(VOLUTE_ERROR_LIMIT, "%s: NIfTI holds up to %d frames, and there are %zu", out->file.name,
                    INT16_MAX, times);
    nifti_1_header h = {
        .sizeof_hdr = sizeof h,
        .dim = {times > 1 ? 4 : 3, (short)s->nx, (short)s->ny, (short)slices, (short)times, 1, 1, 1},
        .datatype = DT_FLOAT32,
        .bitpix = 32,
        .pixdim = {1, 1, 1, 1, 1, 1, 1, 1},
        .vox_offset = sizeof h + 4,
        .scl_slope = 1,
        .xyzt_units = s->place.voxel_mm[0] > 0 ? NIFTI_UNITS_MM : NIFTI_UNITS_UNKNOWN,
        .descrip = "volute " VOLUTE_VERSION,
        .magic = "n+1"};
    for (int axis = 0; axis < 3; axis++)
        h.pixdim[axis + 1] = s->place.voxel_mm[axis] > 0 ? (float)s->place.voxel_mm[axis] : 1;
    if (s->place.frame_seconds > 0 && s->planes == 1 && MAX(s->place.per_moment, 1) == stacked) {
        h.pixdim[4] = (float)s->place.frame_seconds;
        size_t moments_before = s->place.first_frame / stacked;
        h.toffset = (float)(s->place.frame_seconds * (double)moments_before);
        h.xyzt_units |= NIFTI_UNITS_SEC;
    }
    if (s->place.heads && place_has_directions(&s->place.heads[0].place)) {
        TRY(niftilib_load());
        orient(&h, s);
    }
    TRY(put(out, &h, sizeof h));
    return put(out, "\0\0\0", 4); /* no extensions */
}

static volute_status begin(output *out)
{
    const image_series *s = &out->series;
    size_t images = held_frames(s) > 1 ? held_frames(s) * s->planes : 1;
    volume *v = out->state = allocate(sizeof *v + images * s->nx * s->ny * sizeof(float), 1);
    if (!v)
        return VOLUTE_ERROR_MEMORY;
    if (out->format == &nifti_gz_format) {
        int fd = dup(fileno(out->file.stream));
        v->packed = gzdopen(fd, "wb1"); /* noisy floats gain little from more effort */
        if (!v->packed) {
            close(fd);
            return staged_failure(&out->file);
        }
    }
    return write_header(out);
}

static volute_status hold_slice(output *out, const cfloat *planes)
{
    const image_series *s = &out->series;
    volume *v = out->state;
    size_t pixels = s->nx * s->ny, slices = held_frames(s), at = out->written % slices;
    for (size_t plane = 0; plane < s->planes; plane++)
        TRY(picture_values(s->style.view, planes + plane * pixels, s->nx, s->ny,
                           v->values + (plane * slices + at) * pixels));
    for (size_t image = 0; at + 1 == slices && image < s->planes * slices; image++)
        TRY(put(out, v->values + image * pixels, pixels * sizeof(float)));
    return VOLUTE_OK;
}

static volute_status frame(output *out, const cfloat *planes)
{
    const image_series *s = &out->series;
    volume *v = out->state;
    if (held_frames(s) > 1)
        return hold_slice(out, planes);
    for (size_t plane = 0; plane < s->planes * series_depth(s); plane++) {
        TRY(picture_values(s->style.view, planes + plane * s->nx * s->ny, s->nx, s->ny, v->values));
        TRY(put(out, v->values, s->nx * s->ny * sizeof(float)));
    }
    return VOLUTE_OK;
}

static bool close_packed(volume *v)
{
    bool good = !v->packed || gzclose(v->packed) == Z_OK;
    v->packed = NULL;
    return good;
}

static volute_status end(output *out)
{
    return close_packed(out->state) ? VOLUTE_OK : staged_failure(&out->file);
}

static void discard(output *out)
{
    close_packed(out->state);
}

const output_format nifti_format = {".nii", begin, frame, end, discard, NULL},
                    nifti_gz_format = {".nii.gz", begin, frame, end, discard, NULL};
