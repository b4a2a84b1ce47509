#include "recon/calibrate/centre.h"

#include "recon/calibrate/steps.h"
#include "recon/fitted.h"
#include "recon/model/variants.h"

/* A margin of the coarse grid lies outside the field of view, since a body that fills the view rings beyond
 * it at this resolution. */
enum { MARGIN = 1, SHORTEST_SIDE = 16, DENSITY_PASSES = 6 };

/* A volume has far more samples for each unknown of its maps, and makes do with fewer pixels. */
image_grid centre_grid(const problem *p)
{
    size_t side = p->grid.size[2] > 1 ? CENTRE_SIDE_OF_A_VOLUME : CENTRE_SIDE;
    return centre_grid_within(p, side, is_stack(p) ? CENTRE_SIDE : side);
}

image_grid centre_grid_within(const problem *p, size_t side, size_t depth)
{
    image_grid grid = p->grid;
    const size_t *size = p->grid.size, longer = MAX(size[0], size[1]);
    /* A stack repeats along z, and so has no margin there. */
    grid.size[2] = MIN(size[2], depth);
    grid.pitch[2] = (double)size[2] / (double)(grid.size[2] - (depth < size[2] && !is_stack(p) ? MARGIN : 0));
    for (int axis = 0; axis < 2 && longer > side; axis++) {
        grid.pitch[axis] = (double)longer / (double)(side - MARGIN);
        grid.size[axis] = (size_t)clamp(ceil((double)size[axis] / grid.pitch[axis] + MARGIN - 1e-9),
                                        SHORTEST_SIDE, (double)side);
    }
    return grid;
}

static volute_status take_without_maps(problem *coarse, const problem *whole, image_grid grid)
{
    TRY(problem_coarser(coarse, whole, grid));
    maps_assign(&coarse->maps, NO_MAPS);
    coarse->field.accuracy = fmax(coarse->field.accuracy, COARSE_FIELD_ACCURACY);
    /* A field that only blurs the image leaves the maps as they are, and the centre's image takes up that
     * blur. */
    if (blur_applies(whole, 1, &(time_profile){0}))
        field_assign(&coarse->field, (field_map){0});
    return VOLUTE_OK;
}

/* A sample's weight goes with the root of its area, up to that of the sparsest tenth. */
static volute_status even_out(kspace_centre *centre, problem_member *m)
{
    problem alone = {.grid = centre->problem.grid, .transform = centre->problem.transform, .first = *m};
    SCOPED_ARRAY(weights);
    TRY(solver_density(centre->solver, &alone, NO_ARRAY, DENSITY_PASSES));
    shared_assign(&centre->areas, centre->solver->density.areas);
    TRY(shared_copy(&weights, centre->areas.reals, m->at.count, sizeof(float)));
    float sparse = percentile(weights.reals, m->at.count, 0.9);
    for (size_t l = 0; l < m->at.count; l++)
        weights.reals[l] = fminf(weight_at(&m->at, l), sqrtf(fminf(centre->areas.reals[l] / sparse, 1)));
    shared_assign(&m->at.weights, weights);
    return VOLUTE_OK;
}

volute_status centre_take(kspace_centre *centre, const problem *whole, image_grid grid)
{
    problem *p = &centre->problem;
    SCOPED_BY(problem_free) problem steps = {0};
    if (whole->terms.stand_alone)
        TRY(problem_of_steps(&steps, whole));
    TRY(take_without_maps(p, whole->terms.stand_alone ? &steps : whole, grid));
    if (p->terms.steps)
        keep_first_unknown(p);
    for (size_t i = members_in(p); i-- > 0;) {
        if (!member_of(p, i)->at.count && p->more)
            return fail(VOLUTE_ERROR_INPUT,
                        "shot or echo %zu has no sample near the centre of k-space, so it cannot serve for "
                        "coil maps; give --maps",
                        i);
        if (member_of(p, i)->at.count)
            TRY(even_out(centre, i ? &p->rest[i - 1] : &p->first));
    }
    return VOLUTE_OK;
}

void centre_free(kspace_centre *centre)
{
    problem_free(&centre->problem);
    shared_release(&centre->areas);
    shared_release(&centre->fitted);
}

volute_status centre_set_normal(kspace_centre *centre)
{
    TRY(solver_set_normal(centre->solver, &centre->problem, 1));
    return normal_strength(&centre->solver->op, &centre->strength);
}

volute_status pool_add(centre_pool *pool, const problem *whole, double unit, size_t contrast)
{
    SCOPED_BY(problem_free) problem coarse = {0};
    problem *frames = &pool->frames[contrast];
    TRY(take_without_maps(&coarse, whole, centre_grid(whole)));
    if (!coarse.first.at.count || (pool->unit > 0 && !same_grid(coarse.grid, pool->grid)))
        return VOLUTE_OK;
    pool->grid = coarse.grid;
    pool->unit = pool->unit > 0 ? pool->unit : unit;
    cfloat factor = cscale(pool_phase(&pool->phases[contrast], whole), unit / pool->unit);
    for (size_t at = 0; at < coarse.coils * coarse.first.at.count; at++)
        coarse.first.samples.values[at] = cmul(coarse.first.samples.values[at], factor);
    return frames->coils ? problem_add_member(frames, &coarse.first) : problem_copy(frames, &coarse);
}

void pool_free(centre_pool *pool)
{
    for (size_t i = 0; i < MAX_CONTRASTS; i++)
        problem_free(&pool->frames[i]);
}

volute_status centre_of_pool(kspace_centre *centre, const centre_pool *pool)
{
    problem *all = &centre->problem;
    for (const problem *frames = pool->frames; frames < pool->frames + MAX_CONTRASTS; frames++) {
        SCOPED_BY(problem_free) problem joined = {0};
        if (!frames->coils)
            continue;
        TRY(problem_joined(&joined, frames));
        TRY(all->coils ? problem_add_member(all, &joined.first) : problem_copy(all, &joined));
    }
    for (size_t i = members_in(all); i-- > 0;)
        TRY(even_out(centre, i ? &all->rest[i - 1] : &all->first));
    return VOLUTE_OK;
}
