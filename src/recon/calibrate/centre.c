#include "recon/calibrate/centre.h"

#include "core/memory.h"

/* The coarse grid has this many pixels along the longer side, of which the margin lies outside the field of
 * view: a body that fills the view rings beyond it at this resolution. Grids of 48 and 64 gave no better
 * maps, on real scans or on simulated coils. */
enum { COARSE_SIDE = 32, MARGIN = 1, SHORTEST_SIDE = 16 };

/* A volume has far more samples for each unknown of its maps, and makes do with less. */
enum { VOLUME_SIDE = 24 };

coarse_grid coarse_grid_for(const fourier *h)
{
    int side = h->e->shape.nz > 1 ? VOLUME_SIDE : COARSE_SIDE;
    return coarse_grid_within(h, side, h->is_stack ? COARSE_SIDE : side);
}

coarse_grid coarse_grid_within(const fourier *h, int side, int depth)
{
    int nx = h->e->shape.nx, ny = h->e->shape.ny, nz = h->e->shape.nz;
    /* A stack repeats along z, and so has no margin there. */
    depth = MIN(nz, depth);
    double pitch_z = (double)nz / (depth - (depth < nz && !h->is_stack ? MARGIN : 0));
    if (MAX(nx, ny) <= side)
        return (coarse_grid){nx, ny, depth, 1, pitch_z};
    double pitch = (double)MAX(nx, ny) / (side - MARGIN);
    int shorter = (int)clamp(ceil(MIN(nx, ny) / pitch + MARGIN - 1e-9), SHORTEST_SIDE, side);
    return (coarse_grid){nx >= ny ? side : shorter, ny >= nx ? side : shorter, depth, pitch, pitch_z};
}

static volute_status begin(kspace_centre *centre, const measurement *m)
{
    image_shape shape = m->h->e->shape;
    centre->grid = centre->grid.nx ? centre->grid : coarse_grid_for(m->h);
    centre->threads = shape.nz > 1 ? m->h->e->threads : 1;
    centre->coils = m->coils;
    centre->unit = m->unit;
    centre->readout = m->readout;
    return field_shrink(&m->h->field, shape, centre->grid, &centre->field);
}

/* At the end of an arm, the shorter of the two steps is the one within it. */
static vector3 step_at(const sampling *s, size_t axes, size_t l)
{
    vector3 here = point_of_k(s->k, axes, l),
            behind = difference(here, point_of_k(s->k, axes, l ? l - 1 : l)),
            ahead = difference(point_of_k(s->k, axes, l + 1 < s->count ? l + 1 : l), here);
    return l + 1 == s->count || (l && squared_length(behind) < squared_length(ahead)) ? behind : ahead;
}

static vector3 on_grid(vector3 k, coarse_grid grid)
{
    return (vector3){(float)(k.x * grid.pitch), (float)(k.y * grid.pitch), (float)(k.z * grid.pitch_z)};
}

/* Along an axis that is not made coarser, all samples are kept. A stack keeps whole planes. */
static bool is_in_reach(vector3 k, coarse_grid grid, bool is_stack)
{
    double in_plane = grid.pitch > 1 ? k.x * k.x + k.y * k.y : 0, along_z = grid.pitch_z > 1 ? k.z * k.z : 0;
    return (is_stack ? fmax(in_plane, along_z) : in_plane + along_z) < COARSE_REACH * COARSE_REACH;
}

volute_status centre_add(kspace_centre *centre, const measurement *m, size_t contrast)
{
    if (!centre->coils)
        TRY(begin(centre, m));
    const sampling *s = sampling_of(m);
    centre_contrast *to = &centre->contrasts[contrast];
    size_t coils = centre->coils;
    image_shape shape = m->h->e->shape;
    const size_t size[] = {(size_t)shape.nx, (size_t)shape.ny, (size_t)shape.nz};
    cfloat gain =
        cscale(pool_phase(&to->phase, s->k, size, m->samples, coils, s->count), m->unit / centre->unit);
    size_t axes = axes_in(m);
    centre->contrast_count = MAX(centre->contrast_count, contrast + 1);
    for (size_t l = 0; l < s->count; l++) {
        vector3 at = on_grid(point_of_k(s->k, axes, l), centre->grid);
        float trust = s->trust ? s->trust[l] : 1;
        if (!is_in_reach(at, centre->grid, m->h->is_stack) || trust == 0)
            continue;
        TRY(grow(&to->points, &to->point_capacity, to->count + 1, sizeof *to->points));
        TRY(grow(&to->samples, &to->sample_capacity, (to->count + 1) * coils, sizeof *to->samples));
        vector3 step = on_grid(step_at(s, axes, l), centre->grid);
        to->points[to->count] =
            (centre_point){{at.x, at.y, at.z}, {step.x, step.y, step.z}, trust, 0, (uint32_t)l};
        for (size_t c = 0; c < coils; c++)
            to->samples[to->count * coils + c] = cmul(m->samples[c * s->count + l], gain);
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
