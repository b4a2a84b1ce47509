#include "recon/model/variants.h"

#include <string.h>

/* Samples are kept out to this many cycles per coarse pixel. */
#define COARSE_REACH 0.475

/* Along an axis that is not made coarser, all samples are kept. A stack keeps whole planes. */
static bool is_in_reach(vector3 k, const double ratio[3], bool keeps_planes)
{
    double in_plane = ratio[0] > 1 ? (k.x * k.x + k.y * k.y) * ratio[0] * ratio[0] : 0,
           along_z = ratio[2] > 1 ? k.z * k.z * ratio[2] * ratio[2] : 0;
    return (keeps_planes ? MAX(in_plane, along_z) : in_plane + along_z) < COARSE_REACH * COARSE_REACH;
}

static void copy_moments(const readout_set *to, size_t at, const readout_set *from, size_t first,
                         size_t count)
{
    memcpy(to->moments.reals + CONCOMITANT_TERMS * at, from->moments.reals + CONCOMITANT_TERMS * first,
           CONCOMITANT_TERMS * count * sizeof(float));
}

static volute_status keep_centre(problem_member *m, const problem *whole, const image_grid *grid)
{
    SCOPED_BY(member_free) problem_member from = *m;
    SCOPED uint32_t *kept = NULL;
    size_t axes = axes_for(whole->grid.size), count = 0;
    bool keeps_planes = from.at.planes == whole->grid.size[2];
    double ratio[3];
    for (int axis = 0; axis < 3; axis++)
        ratio[axis] = grid->pitch[axis] / whole->grid.pitch[axis];
    *m = (problem_member){.at = {.planes = keeps_planes ? grid->size[2] : 0, .period = from.at.period}};
    shared_assign(&m->at.times, from.at.times);

    TRY(ALLOCATE(kept, from.at.count));
    for (size_t l = 0; l < from.at.count; l++)
        if (is_in_reach(point_of_k(from.at.k.reals, axes, l), ratio, keeps_planes) &&
            weight_at(&from.at, l) > 0)
            kept[count++] = (uint32_t)l;
    m->at.count = count;
    TRY(shared_create(&m->at.k, axes * count, sizeof(float)));
    TRY(shared_create(&m->at.places, count, sizeof(uint32_t)));
    TRY(shared_create(&m->samples, whole->coils * count, sizeof(cfloat)));
    if (from.at.weights.reals)
        TRY(shared_create(&m->at.weights, count, sizeof(float)));
    if (from.at.moments.reals)
        TRY(shared_create(&m->at.moments, CONCOMITANT_TERMS * count, sizeof(float)));
    for (size_t i = 0; i < count; i++) {
        for (size_t axis = 0; axis < axes; axis++)
            m->at.k.reals[axes * i + axis] = (float)(from.at.k.reals[axes * kept[i] + axis] * ratio[axis]);
        for (size_t c = 0; c < whole->coils; c++)
            m->samples.values[c * count + i] = from.samples.values[c * from.at.count + kept[i]];
        m->at.places.indices[i] = (uint32_t)place_at(&from.at, kept[i]);
        if (from.at.weights.reals)
            m->at.weights.reals[i] = from.at.weights.reals[kept[i]];
        if (from.at.moments.reals)
            copy_moments(&m->at, i, &from.at, kept[i], 1);
    }
    return VOLUTE_OK;
}

/* Returns how many pixels of the whole a coarse one stands for. */
static double pixels_covered(const image_grid *coarse, const image_grid *whole)
{
    return coarse->pitch[0] * coarse->pitch[1] * coarse->pitch[2] /
           (whole->pitch[0] * whole->pitch[1] * whole->pitch[2]);
}

double coarse_gain(const image_grid *coarse, const image_grid *whole)
{
    return pixels_covered(coarse, whole) *
           sqrt((double)voxels_in(coarse->size) / (double)voxels_in(whole->size));
}

/* A difference between coarse pixels stands for several fine ones in a row. */
void rescale_penalties(problem *p, const image_grid *from)
{
    for (penalty *term = p->penalties.at; term < p->penalties.at + p->penalties.count; term++) {
        double factor =
            coarse_gain(&p->grid, from) * pow(p->grid.pitch[0] / from->pitch[0], term->kind->order);
        term->lambda *= pixels_covered(&p->grid, from) / (factor * factor);
        term->alpha *= factor;
    }
}

volute_status problem_coarser(problem *coarse, const problem *whole, image_grid grid)
{
    TRY(problem_copy(coarse, whole));
    coarse->grid = grid;
    for (size_t i = 0; i < members_in(whole); i++)
        TRY(keep_centre(i ? &coarse->rest[i - 1] : &coarse->first, whole, &grid));
    rescale_penalties(coarse, &whole->grid);
    return VOLUTE_OK;
}

volute_status problem_joined(problem *joined, const problem *parts)
{
    size_t axes = axes_for(parts->grid.size), total = 0;
    problem first = *parts;
    readout_set *all = &joined->first.at;
    bool has_weights = false;
    first.more = 0;
    TRY(problem_copy(joined, &first));
    for (size_t i = 0; i < members_in(parts); i++) {
        const readout_set *r = &member_of(parts, i)->at;
        total += r->count;
        has_weights = has_weights || r->weights.reals;
        all->planes = MIN(all->planes, r->planes);
    }
    TRY(shared_create(&all->k, axes * total, sizeof(float)));
    TRY(shared_create(&joined->first.samples, parts->coils * total, sizeof(cfloat)));
    if (has_weights)
        TRY(shared_create(&all->weights, total, sizeof(float)));
    if (all->places.indices)
        TRY(shared_create(&all->places, total, sizeof(uint32_t)));
    if (all->moments.reals)
        TRY(shared_create(&all->moments, CONCOMITANT_TERMS * total, sizeof(float)));
    all->count = 0;
    for (size_t i = 0; i < members_in(parts); i++) {
        const problem_member *m = member_of(parts, i);
        memcpy(all->k.reals + axes * all->count, m->at.k.reals, axes * m->at.count * sizeof(float));
        for (size_t l = 0; has_weights && l < m->at.count; l++)
            all->weights.reals[all->count + l] = weight_at(&m->at, l);
        for (size_t l = 0; all->places.indices && l < m->at.count; l++)
            all->places.indices[all->count + l] = (uint32_t)place_at(&m->at, l);
        if (all->moments.reals && m->at.moments.reals)
            copy_moments(all, all->count, &m->at, 0, m->at.count);
        for (size_t c = 0; c < parts->coils; c++)
            memcpy(joined->first.samples.values + c * total + all->count, m->samples.values + c * m->at.count,
                   m->at.count * sizeof(cfloat));
        all->count += m->at.count;
    }
    return VOLUTE_OK;
}
