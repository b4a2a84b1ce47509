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

volute_status check_response_inputs(const problem *p, const evidence *seen)
{
    if (seen->clock.dwell_seconds == 0)
        return ask("dwell-us", "",
                   "the gradients' response needs the time from one sample to the next: give --dwell-us");
    return p->readout
               ? VOLUTE_OK
               : fail(VOLUTE_ERROR_INPUT,
                      "the gradients' response needs the length of an arm; call volute_plan_set_readout");
}

static double smallest_voxel(const frame_placement *place, int axes)
{
    return fmin(fmin(place->voxel_mm[0], place->voxel_mm[1]), place->voxel_mm[axes - 1]);
}

volute_status draft_play(draft *d, const double model[MODEL_NUMBERS])
{
    const problem *p = &d->problem;
    readout_set *r = &d->problem.first.at;
    const frame_placement *place = &d->seen->placement;
    gradient_frame frame = {.played = is_stack(p) ? 2 : (int)axes_for(p->grid.size),
                            .dwell_seconds = d->seen->clock.dwell_seconds};
    double largest = 0;
    for (int i = 0; i < MODEL_NUMBERS; i++)
        largest = fmax(largest, fabs(model[i]));
    if (largest == 0)
        return VOLUTE_OK;
    TRY(check_response_inputs(p, d->seen));
    /* A step of k is longer along an axis whose voxels are smaller. The smallest get 1, to stay within
     * FURTHEST_K. */
    for (int i = 0; i < frame.played; i++)
        for (int axis = 0; axis < 3; axis++)
            frame.axes[i][axis] =
                place->axes[i][axis] * (smallest_voxel(place, frame.played) > 0
                                            ? smallest_voxel(place, frame.played) / place->voxel_mm[i]
                                            : 1);
    SCOPED_ARRAY(played);
    TRY(shared_create(&played, axes_for(p->grid.size) * r->count, sizeof(float)));
    TRY(gradient_model_play(model, &frame, r->k.reals, axes_for(p->grid.size), r->count, arm_length(p),
                            played.reals));
    shared_assign(&r->k, played);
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
