#include "io/formats/dicom/layout.h"

#include "core/maths/axes.h"

/* Returns a frame's place in a stack whose slices state no positions, or else 0. */
static size_t unplaced_slice(const image_series *s, size_t frame)
{
    const placement *p = &s->place;
    if (!p->heads)
        return p->slice_run ? (p->first_frame + frame) / p->slice_run % p->slice_count : 0;
    if (p->slices < 2)
        return 0;
    for (int i = 0; i < 3 && place_has_directions(&p->heads->place); i++)
        if (p->heads[1].place.position[i] != p->heads[0].place.position[i])
            return 0;
    return frame % p->slices;
}

dicom_plane dicom_plane_of(const image_series *s, size_t frame, size_t z)
{
    static const mrd_place transverse = {
        .read_dir = {1, 0, 0}, .phase_dir = {0, 1, 0}, .slice_dir = {0, 0, 1}};
    const placement *p = &s->place;
    dicom_plane made = {.is_known = p->heads && place_has_directions(&p->heads[frame].place)};
    const mrd_place *place = made.is_known ? &p->heads[frame].place : &transverse;
    affine_map to_nifti;
    placement_affine(p, place, (size_t[]){s->nx, s->ny, s->nz}, NULL, &to_nifti);
    double height = (double)(unplaced_slice(s, frame) * series_depth(s) + z);
    for (int i = 0; i < 3; i++) {
        made.corner[i] = (i < 2 ? -1 : 1) * (to_nifti.m[i][3] + height * to_nifti.m[i][2]);
        made.axes[0][i] = place->read_dir[i];
        made.axes[1][i] = place->phase_dir[i];
    }
    cross_product(made.axes[0], made.axes[1], made.axes[2]);
    straighten_axes(made.axes);
    for (int axis = 0; axis < 2; axis++)
        made.spacing[1 - axis] = p->voxel_mm[axis] > 0 ? p->voxel_mm[axis] : 1;
    return made;
}

static bool differ_in_time_alone(const image_series *s, size_t one, size_t other)
{
    if (!s->place.heads)
        return unplaced_slice(s, one) == unplaced_slice(s, other);
    const mrd_counters *a = &s->place.heads[one].idx, *b = &s->place.heads[other].idx;
    return a->slice == b->slice && a->contrast == b->contrast && a->set == b->set;
}

size_t dicom_count_moments(const image_series *s, size_t *moments)
{
    size_t count = 1;
    for (size_t frame = 0; frame < s->frames; frame++) {
        size_t after = frame;
        while (after > 0 && !differ_in_time_alone(s, after - 1, frame))
            after--;
        moments[frame] = after ? moments[after - 1] + 1 : 0;
        count = MAX(count, moments[frame] + 1);
    }
    return count;
}
