#include "sim/sampling.h"

#include "core/memory.h"
#include "core/space.h"
#include "sim/phantom.h"

typedef struct {
    bool *covered;
    long side[2];
    double per_cell;
} raster;

/* x and y in dots of the raster. */
static void stamp(const raster *r, double x, double y)
{
    double radius = r->per_cell / 2;
    for (long j = lround(y - radius); j <= lround(y + radius); j++)
        for (long i = lround(x - radius); i <= lround(x + radius); i++)
            if (i >= 0 && j >= 0 && i < r->side[0] && j < r->side[1] &&
                hypot((double)i - x, (double)j - y) <= radius)
                r->covered[j * r->side[0] + i] = true;
}

/* A volume is counted in whole cells. */
static volute_status undersampling_of_volume(const volute_scan_info *info, const float *k, double *factor)
{
    const size_t *size = info->size;
    SCOPED bool *covered = NULL;
    TRY(ALLOCATE(covered, voxels_in(size)));
    double reach = 0, in_plane = 0, along_z = 0, spanned = 0, hit = 0;
    for (size_t l = 0; l < info->arms * info->readout; l++, k += 3) {
        size_t at = 0;
        for (int axis = 2; axis >= 0; axis--)
            at = at * size[axis] +
                 (size_t)clamp(rint(k[axis] * (double)size[axis]) + floor((double)size[axis] / 2), 0,
                               (double)size[axis] - 1);
        covered[at] = true;
        reach = fmax(reach, squared_length(point_of_k(k, 3, 0)));
        in_plane = fmax(in_plane, squared_length(point_of_k(k, 2, 0)));
        along_z = fmax(along_z, fabsf(k[2]));
    }
    for (size_t i = 0; i < voxels_in(size); i++) {
        double x = position_of(i % size[0], size[0]), y = position_of(i / size[0] % size[1], size[1]),
               z = position_of(i / size[0] / size[1], size[2]);
        bool within =
            x * x + y * y + z * z <= reach && x * x + y * y <= in_plane && fabs(z) <= along_z + 1e-6;
        spanned += within;
        hit += within && covered[i];
    }
    *factor = hit > 0 ? spanned / hit : 1;
    return VOLUTE_OK;
}

volute_status undersampling(const volute_scan_info *info, const float *k, double *factor)
{
    if (info->size[2] > 1)
        return undersampling_of_volume(info, k, factor);
    SCOPED bool *covered = NULL;
    long per_cell = MAX(info->size[0], info->size[1]) > 1024 ? 1 : 5;
    raster r = {NULL, {per_cell * (long)info->size[0], per_cell * (long)info->size[1]}, (double)per_cell};
    TRY(ALLOCATE(covered, (size_t)(r.side[0] * r.side[1])));
    r.covered = covered;
    double reach = 0, largest[2] = {0, 0}, last_x = 0, last_y = 0;
    for (size_t l = 0; l < info->arms * info->readout; l++) {
        double x = (k[2 * l] + 0.5) * (double)r.side[0], y = (k[2 * l + 1] + 0.5) * (double)r.side[1];
        /* Samples that are about a cell apart cover the path between them. */
        double gap = l % info->readout ? hypot(x - last_x, y - last_y) : 0;
        int steps = gap < 1.2 * r.per_cell ? (int)gap + 1 : 1;
        for (int i = 0; i < steps; i++)
            stamp(&r, x + (last_x - x) * i / steps, y + (last_y - y) * i / steps);
        last_x = x;
        last_y = y;
        reach = fmax(reach, hypotf(k[2 * l], k[2 * l + 1]));
        largest[0] = fmax(largest[0], fabsf(k[2 * l]));
        largest[1] = fmax(largest[1], fabsf(k[2 * l + 1]));
    }
    double spanned = 0, hit = 0;
    for (long j = 0; j < r.side[1]; j++) {
        for (long i = 0; i < r.side[0]; i++) {
            double kx = (double)i / (double)r.side[0] - 0.5, ky = (double)j / (double)r.side[1] - 0.5;
            bool within =
                kx * kx + ky * ky <= reach * reach && fabs(kx) <= largest[0] && fabs(ky) <= largest[1];
            spanned += within;
            hit += within && covered[j * r.side[0] + i];
        }
    }
    *factor = hit > 0 ? spanned / hit : 1;
    return VOLUTE_OK;
}

void draw_trajectory(const volute_scan_info *info, const float *k, size_t side, volute_complex *picture)
{
    for (size_t l = info->arms * info->readout; l-- > 0;) {
        vector3 point = point_of_k(k, axes_for(info->size), l);
        size_t x = (size_t)clamp((point.x + 0.5) * (double)side, 0, (double)side - 1);
        size_t y = (size_t)clamp((point.y + 0.5) * (double)side, 0, (double)side - 1);
        for (size_t dot = 0; dot < (l < info->readout ? 4U : 1U); dot++)
            picture[MIN(y + dot / 2, side - 1) * side + MIN(x + dot % 2, side - 1)].re =
                l < info->readout ? 1 : 0.55F;
    }
}
