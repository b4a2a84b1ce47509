#include "io/formats/placement.h"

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
