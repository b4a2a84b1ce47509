#include "io/formats/placement.h"

#include <string.h>

#include "core/maths/axes.h"
#include "core/text.h"

#define PROTON_HERTZ_PER_TESLA 42.577478e6

size_t count_slices(const mrd_acquisition *heads, size_t frames)
{
    size_t slices = 1;
    while (slices < frames && mrd_differ_in_slice_alone(&heads[0], &heads[slices]))
        slices++;
    if (slices == 1 || frames % slices)
        return 1;
    double spacing = 0, disagreement = 0;
    for (size_t frame = 0; frame < frames; frame++) {
        const mrd_place *first = &heads[0].place, *here = &heads[frame].place;
        if (heads[frame].idx.slice != heads[frame % slices].idx.slice)
            return 1;
        for (int i = 0; i < 3; i++) {
            double step = heads[1].place.position[i] - first->position[i];
            spacing = fmax(spacing, fabs(step));
            disagreement = fmax(
                disagreement, fabs(first->position[i] + step * (double)(frame % slices) - here->position[i]));
            disagreement = fmax(disagreement, 100 * fabs((double)first->read_dir[i] - here->read_dir[i]));
        }
    }
    /* Slices with no positions at all are a stack too. */
    return disagreement <= 0.05 * spacing ? slices : 1;
}

mrd_place placement_of_centre(const placement *place, mrd_place of_scan)
{
    for (int i = 0; i < 3; i++)
        of_scan.position[i] += (float)(place->shift[0] * place->voxel_mm[0] * of_scan.read_dir[i] +
                                       place->shift[1] * place->voxel_mm[1] * of_scan.phase_dir[i] +
                                       place->shift[2] * place->voxel_mm[2] * of_scan.slice_dir[i]);
    return of_scan;
}

bool place_has_directions(const mrd_place *p)
{
    double read = 0, phase = 0, across = 0, position = 0;
    for (int i = 0; i < 3; i++) {
        read += p->read_dir[i] * p->read_dir[i];
        phase += p->phase_dir[i] * p->phase_dir[i];
        across += p->read_dir[i] * p->phase_dir[i];
        position += p->position[i];
    }
    return fabs(read - 1) < 0.01 && fabs(phase - 1) < 0.01 && fabs(across) < 0.01 && isfinite(position);
}

/* `packed` is three floats of an MRD struct, which need not be aligned. */
static void to_magnet(const char *posture, const void *packed, double magnet[3])
{
    float patient[3];
    memcpy(patient, packed, sizeof patient);
    /* For each of MRD_POSTURES, these are the patient's axes along the magnet's, counted from 1 and signed.
     */
    static const int along[][3] = {{1, -2, -3}, {-1, 2, -3}, {2, 1, -3}, {-2, -1, -3},
                                   {-1, -2, 3}, {1, 2, 3},   {-2, 1, 3}, {2, -1, 3}};
    int known = *posture ? word_index(MRD_POSTURES, posture) : -1;
    for (int i = 0; i < 3; i++) {
        int axis = known < 0 ? i + 1 : along[known][i];
        magnet[i] = axis > 0 ? patient[axis - 1] : -patient[-axis - 1];
    }
}

volute_placement placement_in_magnet(const mrd_header *header, const mrd_place *p)
{
    volute_placement made = VOLUTE_PLACEMENT_INIT;
    double tesla = header->tesla > 0 ? header->tesla : header->hertz / PROTON_HERTZ_PER_TESLA, normal[3];
    made.tesla = tesla > 0 ? tesla : NAN;
    made.is_known = place_has_directions(p);
    if (!made.is_known)
        return made;
    to_magnet(header->posture, p->position, made.centre_mm);
    to_magnet(header->posture, p->read_dir, made.axes[0]);
    to_magnet(header->posture, p->phase_dir, made.axes[1]);
    to_magnet(header->posture, p->slice_dir, normal);
    cross_product(made.axes[0], made.axes[1], made.axes[2]);
    if (dot_product(normal, made.axes[2]) < 0)
        cross_product(made.axes[1], made.axes[0], made.axes[2]);
    return made;
}

/* MRD's position is that of the centre pixel. NIfTI's x and y point the other way: right and anterior. */
void placement_affine(const placement *place, const mrd_place *of_scan, const size_t size[3],
                      const mrd_place *next_slice, affine_map *affine)
{
    mrd_place centre = placement_of_centre(place, *of_scan);
    float read[3], phase[3];
    memcpy(read, of_scan->read_dir, sizeof read);
    memcpy(phase, of_scan->phase_dir, sizeof phase);
    double normal[3], voxel[3], sense = 0;
    for (int i = 0; i < 3; i++) {
        normal[i] = read[(i + 1) % 3] * phase[(i + 2) % 3] - read[(i + 2) % 3] * phase[(i + 1) % 3];
        sense += normal[i] * of_scan->slice_dir[i];
        voxel[i] = place->voxel_mm[i] > 0 ? place->voxel_mm[i] : 1;
    }
    for (int i = 0; i < 3; i++) {
        double row[] = {read[i] * voxel[0], phase[i] * voxel[1],
                        next_slice ? next_slice->position[i] - of_scan->position[i]
                                   : copysign(1, sense) * normal[i] * voxel[2],
                        centre.position[i]};
        for (int axis = 0; axis < 3; axis++) {
            size_t middle = size[axis] / 2;
            row[3] -= row[axis] * (double)middle;
        }
        for (int j = 0; j < 4; j++)
            affine->m[i][j] = i < 2 ? -row[j] : row[j];
    }
}
