#include "recon/calibrate/centre.h"

#include "core/delay.h"
#include "core/memory.h"

/* The coarse grid has this many pixels along the longer side, of which the margin lies outside the field of
 * view: a body that fills the view rings beyond it at this resolution. Grids of 48 and 64 gave no better
 * maps, on real scans or on simulated coils. */
enum { COARSE_SIDE = 32, MARGIN = 1, SHORTEST_SIDE = 16 };

/* Samples are kept out to this many cycles per coarse pixel. */
#define REACH 0.475

coarse_grid coarse_grid_for(int nx, int ny)
{
    if (MAX(nx, ny) <= COARSE_SIDE)
        return (coarse_grid){nx, ny, 1};
    double pitch = fmax((double)MAX(nx, ny) / (COARSE_SIDE - MARGIN), 1);
    int shorter = (int)clamp(ceil(MIN(nx, ny) / pitch + MARGIN - 1e-9), SHORTEST_SIDE, COARSE_SIDE);
    return (coarse_grid){nx >= ny ? COARSE_SIDE : shorter, ny >= nx ? COARSE_SIDE : shorter, pitch};
}

/* Writes the range of fine pixels that coarse pixel i covers, or the nearest one if it lies outside. */
static void covered_range(int i, int coarse, double pitch, int fine, int range[2])
{
    int from_centre = i - coarse / 2, centre = fine / 2;
    for (int side = 0; side < 2; side++)
        range[side] = (int)clamp(rint(centre + pitch * (from_centre + (side ? 0.49 : -0.49))), 0, fine - 1);
}

static volute_status shrink_map(const float *fine, image_shape shape, coarse_grid grid, float **coarse)
{
    if (!fine)
        return VOLUTE_OK;
    TRY(ALLOCATE(*coarse, (size_t)grid.nx * (size_t)grid.ny));
    for (int i = 0; i < grid.nx * grid.ny; i++) {
        int xs[2], ys[2];
        double sum = 0;
        covered_range(i % grid.nx, grid.nx, grid.pitch, shape.nx, xs);
        covered_range(i / grid.nx, grid.ny, grid.pitch, shape.ny, ys);
        for (int y = ys[0]; y <= ys[1]; y++)
            for (int x = xs[0]; x <= xs[1]; x++)
                sum += fine[y * shape.nx + x];
        (*coarse)[i] = (float)(sum / ((xs[1] - xs[0] + 1) * (ys[1] - ys[0] + 1)));
    }
    return VOLUTE_OK;
}

static volute_status begin(kspace_centre *centre, const measurement *m)
{
    image_shape shape = m->h->e->shape;
    const field_map *field = &m->h->field;
    centre->grid = centre->grid.nx ? centre->grid : coarse_grid_for(shape.nx, shape.ny);
    centre->coils = m->coils;
    centre->unit = m->unit;
    centre->field = *field;
    centre->field.hertz = centre->field.decay = NULL;
    TRY(shrink_map(field->hertz, shape, centre->grid, &centre->field.hertz));
    return shrink_map(field->decay, shape, centre->grid, &centre->field.decay);
}

/* At the end of an arm, the shorter of the two steps is the one within it. */
static void write_step(const sampling *s, size_t l, double pitch, float step[2])
{
    const float *here = s->k + 2 * l, *before = l ? here - 2 : here,
                *after = l + 1 < s->count ? here + 2 : here;
    bool looks_back = after == here || (l && hypotf(here[0] - before[0], here[1] - before[1]) <
                                                 hypotf(after[0] - here[0], after[1] - here[1]));
    for (int axis = 0; axis < 2; axis++)
        step[axis] = (float)pitch * (looks_back ? here[axis] - before[axis] : after[axis] - here[axis]);
}

volute_status centre_add(kspace_centre *centre, const measurement *m, size_t contrast)
{
    return centre_add_moved(centre, m, contrast, NULL, NULL);
}

volute_status centre_add_moved(kspace_centre *centre, const measurement *m, size_t contrast, const float *k,
                               const double shift[2])
{
    if (!centre->coils)
        TRY(begin(centre, m));
    const sampling *s = sampling_of(m);
    centre_contrast *to = &centre->contrasts[contrast];
    size_t coils = centre->coils, readout = field_is_set(&m->h->field) ? m->h->field.readout : 1;
    double pitch = centre->grid.pitch, gain = m->unit / centre->unit, reach = pitch > 1 ? REACH : 1;
    centre->contrast_count = MAX(centre->contrast_count, contrast + 1);
    for (size_t l = 0; l < s->count; l++) {
        double kx = s->k[2 * l] * pitch, ky = s->k[2 * l + 1] * pitch;
        float trust = s->trust ? s->trust[l] : 1;
        if (kx * kx + ky * ky >= reach * reach || trust == 0)
            continue;
        TRY(grow(&to->points, &to->point_capacity, to->count + 1, sizeof *to->points));
        TRY(grow(&to->samples, &to->sample_capacity, (to->count + 1) * coils, sizeof *to->samples));
        cfloat factor = {(float)gain, 0};
        if (k) {
            factor = cscale(
                phasor((k[2 * l] - s->k[2 * l]) * shift[0] + (k[2 * l + 1] - s->k[2 * l + 1]) * shift[1]),
                gain);
            kx = clamp(k[2 * l] * pitch, -FURTHEST_K, FURTHEST_K);
            ky = clamp(k[2 * l + 1] * pitch, -FURTHEST_K, FURTHEST_K);
        }
        to->points[to->count] =
            (centre_point){{(float)kx, (float)ky}, {0, 0}, trust, (uint32_t)(l % readout)};
        write_step(s, l, pitch, to->points[to->count].step);
        for (size_t c = 0; c < coils; c++)
            to->samples[to->count * coils + c] = cmul(m->samples[c * s->count + l], factor);
        to->count++;
    }
    return VOLUTE_OK;
}

void centre_free(kspace_centre *centre)
{
    for (size_t i = 0; i < centre->contrast_count; i++) {
        free(centre->contrasts[i].points);
        free(centre->contrasts[i].samples);
    }
    free(centre->field.hertz);
    free(centre->field.decay);
    *centre = (kspace_centre){0};
}
