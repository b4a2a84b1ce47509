#include "scan/resample.h"

/* A new pixel lies `share` of the way from one old pixel to the next. */
typedef struct {
    size_t at[2];
    double share;
} neighbours;

static neighbours neighbours_of(size_t index, size_t old_side, size_t new_side)
{
    size_t old_centre = old_side / 2, new_centre = new_side / 2;
    double place =
        (double)old_centre + ((double)index - (double)new_centre) * (double)old_side / (double)new_side;
    place = clamp(place, 0, (double)old_side - 1);
    size_t below = (size_t)place;
    return (neighbours){{below, MIN(below + 1, old_side - 1)}, place - (double)below};
}

static cfloat between(cfloat a, cfloat b, double share)
{
    return cadd(cscale(a, 1 - share), cscale(b, share));
}

static cfloat in_plane(const cfloat *plane, size_t nx, neighbours x, neighbours y)
{
    const cfloat *upper = plane + y.at[0] * nx, *lower = plane + y.at[1] * nx;
    return between(between(upper[x.at[0]], upper[x.at[1]], x.share),
                   between(lower[x.at[0]], lower[x.at[1]], x.share), y.share);
}

void resample(const cfloat *from, const size_t from_size[3], cfloat *to, const size_t to_size[3])
{
    size_t nx = from_size[0], plane = nx * from_size[1];
    for (size_t row = 0; row < to_size[1] * to_size[2]; row++) {
        neighbours y = neighbours_of(row % to_size[1], from_size[1], to_size[1]),
                   z = neighbours_of(row / to_size[1], from_size[2], to_size[2]);
        for (size_t column = 0; column < to_size[0]; column++) {
            neighbours x = neighbours_of(column, nx, to_size[0]);
            *to++ = between(in_plane(from + z.at[0] * plane, nx, x, y),
                            in_plane(from + z.at[1] * plane, nx, x, y), z.share);
        }
    }
}
