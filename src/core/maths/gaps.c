/* A gap starts from the filled map of half the size, and then relaxes toward the mean of its neighbours. That
 * comes close to the solution of Laplace's equation at a cost in proportion to the pixels. */
#include "core/maths/gaps.h"

#include "core/memory.h"
#include "core/space.h"

enum { SWEEPS = 8 };

/* Returns the pixel of the map of half the size that covers pixel `index`. */
static size_t parent_of(size_t index, const size_t size[3], const size_t half[3])
{
    size_t x = index % size[0], y = index / size[0] % size[1], z = index / size[0] / size[1];
    return (z / 2 * half[1] + y / 2) * half[0] + x / 2;
}

/* Writes the mean of the known values under each pixel of `coarse`, which starts as zeros, or else NaN. */
static volute_status halve(const float *values, const size_t size[3], float *coarse, const size_t half[3])
{
    SCOPED uint8_t *known = NULL;
    TRY(ALLOCATE(known, voxels_in(half)));
    for (size_t i = 0; i < voxels_in(size); i++) {
        size_t parent = parent_of(i, size, half);
        if (isnan(values[i]))
            continue;
        known[parent]++;
        coarse[parent] += (values[i] - coarse[parent]) / (float)known[parent];
    }
    for (size_t i = 0; i < voxels_in(half); i++)
        coarse[i] = known[i] ? coarse[i] : NAN;
    return VOLUTE_OK;
}

static float mean_of_neighbours(const float *values, const size_t size[3], size_t index)
{
    double sum = 0, count = 0;
    for (size_t axis = 0, step = 1, rest = index; axis < axes_for(size); step *= size[axis++]) {
        size_t at = rest % size[axis];
        bool before = at > 0, after = at + 1 < size[axis];
        sum += (before ? values[index - step] : 0.0) + (after ? values[index + step] : 0.0);
        count += before + after;
        rest /= size[axis];
    }
    return (float)(sum / count);
}

volute_status fill_gaps(float *values, const size_t size[3])
{
    const size_t half[] = {divide_up(size[0], 2), divide_up(size[1], 2), divide_up(size[2], 2)};
    size_t voxels = voxels_in(size), count = 0;
    SCOPED size_t *gaps = NULL;
    SCOPED float *coarse = NULL;
    for (size_t i = 0; i < voxels; i++)
        count += isnan(values[i]) != 0;
    if (count == 0)
        return VOLUTE_OK;
    if (voxels == 1) {
        *values = 0;
        return VOLUTE_OK;
    }
    TRY(ALLOCATE(gaps, count));
    TRY(ALLOCATE(coarse, voxels_in(half)));
    TRY(halve(values, size, coarse, half));
    TRY(fill_gaps(coarse, half));
    for (size_t i = 0, *gap = gaps; i < voxels; i++) {
        if (isnan(values[i])) {
            *gap++ = i;
            values[i] = coarse[parent_of(i, size, half)];
        }
    }
    for (int sweep = 0; sweep < SWEEPS; sweep++) {
        for (size_t i = 0; i < count; i++) {
            size_t at = gaps[sweep % 2 ? count - 1 - i : i];
            values[at] = mean_of_neighbours(values, size, at);
        }
    }
    return VOLUTE_OK;
}
