#include "io/source/map_sampling.h"

#include "core/space.h"

/* A map reaches this many of its voxels past its outermost centres: to their faces, and a little for
 * rounding. */
#define REACH 0.51

/* Known voxels must have this share of a point's weight, so that rounding does not widen a mask. */
#define LEAST_WEIGHT 1e-3

bool affine_between(const affine_map *from, const affine_map *to, affine_map *between)
{
    double cofactor[3][3], determinant = 0;
    for (int i = 0; i < 3; i++) {
        const double *next = to->m[(i + 1) % 3], *last = to->m[(i + 2) % 3];
        for (int j = 0; j < 3; j++)
            cofactor[i][j] = next[(j + 1) % 3] * last[(j + 2) % 3] - next[(j + 2) % 3] * last[(j + 1) % 3];
        determinant += to->m[i][0] * cofactor[i][0];
    }
    bool is_finite = true;
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j < 4; j++) {
            double sum = 0;
            for (int k = 0; k < 3; k++)
                sum += cofactor[k][i] * (from->m[k][j] - (j == 3 ? to->m[k][3] : 0));
            between->m[i][j] = sum / determinant;
            is_finite = is_finite && isfinite(between->m[i][j]);
        }
    }
    return is_finite;
}

/* Interpolates between those of the eight voxels around the point that are not NaN. */
static float value_at(const volute_array *map, const double point[3])
{
    double sum = 0, total = 0;
    for (unsigned corner = 0; corner < 8; corner++) {
        const char *at = map->real;
        double weight = 1;
        for (unsigned axis = 0; axis < 3; axis++) {
            double place = clamp(point[axis], 0, (double)map->shape[axis] - 1), share = place - floor(place);
            bool is_upper = corner >> axis & 1U;
            weight *= is_upper ? share : 1 - share;
            at += (ptrdiff_t)(is_upper ? ceil(place) : floor(place)) * map->strides[axis];
        }
        double value = weight > 0 ? array_number(map, at) : NAN;
        sum += isnan(value) ? 0 : weight * value;
        total += isnan(value) ? 0 : weight;
    }
    return total > LEAST_WEIGHT ? (float)(sum / total) : NAN;
}

double sample_map(const volute_array *map, const affine_map *to_map, const size_t size[3],
                  const size_t view[3], float *values)
{
    size_t reached = 0;
    for (size_t i = 0; i < voxels_in(size); i++) {
        const size_t at[] = {i % size[0], i / size[0] % size[1], i / size[0] / size[1]};
        double point[3];
        bool is_reached = true, is_in_view = true;
        for (int axis = 0; axis < 3; axis++) {
            const double *row = to_map->m[axis];
            point[axis] = row[0] * (double)at[0] + row[1] * (double)at[1] + row[2] * (double)at[2] + row[3];
            is_reached =
                is_reached && point[axis] >= -REACH && point[axis] <= (double)map->shape[axis] - 1 + REACH;
            is_in_view = is_in_view && at[axis] - (size[axis] / 2 - view[axis] / 2) < view[axis];
        }
        values[i] = is_reached ? value_at(map, point) : NAN;
        reached += is_reached && is_in_view;
    }
    return (double)reached / (double)voxels_in(view);
}
