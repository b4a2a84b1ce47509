#include "io/formats/placement.h"

#include <string.h>

size_t count_slices(const mrd_acquisition *heads, size_t frames)
{
    size_t slices = 1;
    while (slices < frames && heads[slices].idx.slice > heads[slices - 1].idx.slice)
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

void crop_planes(const cfloat *from, const size_t size[2], size_t planes, const size_t cropped[2], cfloat *to)
{
    size_t left = size[0] / 2 - cropped[0] / 2, top = size[1] / 2 - cropped[1] / 2;
    for (size_t plane = 0; plane < planes; plane++)
        for (size_t y = 0; y < cropped[1]; y++, to += cropped[0])
            memmove(to, from + (plane * size[1] + top + y) * size[0] + left, cropped[0] * sizeof *to);
}
