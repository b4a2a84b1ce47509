#include "recon/repair/repair.h"

#include "core/maths/delay.h"

void repairs_assign(repair_set *to, const repair_set *from)
{
    for (int i = 0; i < REPAIR_COUNT; i++) {
        shared_assign(&to->of[i].table, from->of[i].table);
        to->of[i] = from->of[i];
    }
}

void draft_free(draft *d)
{
    problem_free(&d->problem);
    shared_release(&d->factors);
    shared_release(&d->findings);
}

volute_status draft_weights(draft *d, float **weights)
{
    readout_set *r = &d->problem.first.at;
    SCOPED_ARRAY(copy);
    TRY(shared_create(&copy, r->count, sizeof(float)));
    for (size_t l = 0; l < r->count; l++)
        copy.reals[l] = weight_at(r, l);
    shared_assign(&r->weights, copy);
    *weights = copy.reals;
    return VOLUTE_OK;
}

volute_status draft_factors(draft *d, cfloat **factors)
{
    size_t count = d->problem.first.at.count;
    if (!d->factors.values) {
        TRY(shared_create(&d->factors, count, sizeof(cfloat)));
        for (size_t l = 0; l < count; l++)
            d->factors.values[l].re = 1;
    }
    *factors = d->factors.values;
    return VOLUTE_OK;
}

volute_status draft_delay(draft *d, const double delay[3])
{
    readout_set *r = &d->problem.first.at;
    size_t axes = axes_for(d->problem.grid.size);
    SCOPED_ARRAY(late);
    if (!is_any_delay(delay))
        return VOLUTE_OK;
    TRY(shared_create(&late, axes * r->count, sizeof(float)));
    delay_trajectory(r->k.reals, axes, r->count, arm_length(&d->problem), delay, late.reals);
    shared_assign(&r->k, late);
    readouts_find_planes(r, d->problem.grid.size[2]);
    return VOLUTE_OK;
}

image_pose pose_of(const frame_placement *at, const double shift[3])
{
    image_pose pose = {.centre = {at->centre_mm[0], at->centre_mm[1], at->centre_mm[2]}};
    for (int axis = 0; axis < 3; axis++) {
        for (int along = 0; along < 3; along++) {
            pose.steps[axis][along] = at->voxel_mm[axis] * at->axes[axis][along];
            pose.centre[along] += shift[axis] * pose.steps[axis][along];
        }
    }
    return pose;
}

bool has_voxels(const frame_placement *at, const image_grid *view)
{
    const double *mm = at->voxel_mm;
    return mm[0] > 0 && mm[1] > 0 && (mm[2] > 0 || view->size[2] == 1);
}
