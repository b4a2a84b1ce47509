/* The maps that a plan solves with: given, estimated from its own samples, or those of its group. With them,
 * the fit can be made. */
#include <string.h>

#include "core/memory.h"
#include "core/reframe.h"
#include "recon/calibrate/maps.h"
#include "recon/plan/state.h"

static size_t grid_pixels(const volute_plan *plan)
{
    return voxels_in(plan->corrected.in_force.grid);
}

static volute_status make_room(volute_plan *plan, bool has_own)
{
    plan_maps *maps = &plan->maps;
    maps->in_use = NO_MAPS;
    maps->made.version = 0;
    release(&maps->own);
    memcpy(maps->size, plan->corrected.in_force.grid, sizeof maps->size);
    return has_own ? ALLOCATE(maps->own, plan->frame.coils * grid_pixels(plan)) : VOLUTE_OK;
}

static volute_status use(plan_maps *maps, coil_maps made)
{
    mark_made(&maps->made);
    maps->in_use = made;
    maps->in_use.version = maps->made.version;
    return VOLUTE_OK;
}

volute_status plan_ensure_given_maps(volute_plan *plan)
{
    const coil_mix *m = &plan->calibration.coils;
    const coil_input *given = &plan->in.maps;
    const size_t *grid = plan->corrected.in_force.grid, *size = plan->in.size;
    size_t pixels = inputs_pixels(&plan->in);
    if (!given->values || !IS_STALE(&plan->maps.made, given->version,
                                    m->mix ? plan->calibration.mixed.version : 0, size_stamp(grid)))
        return VOLUTE_OK;
    SCOPED cfloat *mixed = NULL;
    TRY(make_room(plan, m->mix || grid_pixels(plan) > pixels));
    if (m->mix) {
        TRY(ALLOCATE(mixed, m->kept * pixels));
        mix_coils(m->mix, m->kept, m->coils, given->values, pixels, 1, mixed, plan->threads);
    }
    const cfloat *values = mixed ? mixed : given->values;
    if (plan->maps.own)
        reframe(values, size, plan->maps.own, grid, m->kept, sizeof *values, REPEAT_BORDER);
    return use(&plan->maps, (coil_maps){.values = plan->maps.own ? plan->maps.own : given->values,
                                        .gain = fmax(maps_gain(values, m->kept, pixels), 1e-20)});
}

volute_status plan_maps_from_images(volute_plan *plan, const cfloat *images, cfloat *combined)
{
    TRY(make_room(plan, true));
    TRY(maps_estimate(images, plan->frame.coils, plan->on_device.e->shape, plan->calibration.reference,
                      plan->threads, plan->maps.own));
    maps_combine(images, plan->maps.own, plan->frame.coils, grid_pixels(plan), combined);
    plan->maps.loaded = plan->in.samples.version;
    return VOLUTE_OK;
}

static bool estimate_is_stale(derived *estimated, const volute_plan *plan)
{
    return IS_STALE(estimated, plan->frame.version, plan->corrected.field.version,
                    plan->sampling.trust_version, plan->calibration.measured.version, plan->in.readout,
                    stamp_of(plan->in.field.accuracy));
}

static volute_status estimate(volute_plan *plan)
{
    SCOPED_BY(centre_free) kspace_centre centre = {0};
    TRY(centre_add(&centre, &plan->frame, 0));
    TRY(coarse_maps_estimate(&plan->maps.estimate, &plan->on_device.coarse, plan->device, &centre,
                             plan->transform, plan->calibration.reference, plan->frame.listener));
    return mark_made(&plan->maps.estimated);
}

/* The maps follow from the data alone, so that they stay the same whatever is solved for with them. */
volute_status plan_ensure_estimate(volute_plan *plan)
{
    if (estimate_is_stale(&plan->maps.estimated, plan))
        TIMED(maps_seconds, plan->maps.estimated.version, estimate(plan));
    return VOLUTE_OK;
}

volute_status plan_restore_estimate(volute_plan *plan, const coarse_maps *maps)
{
    if (!estimate_is_stale(&plan->maps.estimated, plan))
        return VOLUTE_OK;
    TRY(coarse_maps_copy(&plan->maps.estimate, maps));
    return mark_made(&plan->maps.estimated);
}

const coarse_maps *plan_own_estimate(const volute_plan *plan)
{
    derived probe = plan->maps.estimated;
    return estimate_is_stale(&probe, plan) ? NULL : &plan->maps.estimate;
}

bool plan_fits_grid(const volute_plan *plan, coarse_grid grid)
{
    coarse_grid own = coarse_grid_for(plan->frame.h);
    return own.nx == grid.nx && own.ny == grid.ny && own.nz == grid.nz && own.pitch == grid.pitch &&
           own.pitch_z == grid.pitch_z;
}

static volute_status use_coarse(volute_plan *plan, const coarse_maps *coarse)
{
    const size_t *grid = plan->corrected.in_force.grid;
    plan->maps.loaded = plan->in.samples.version;
    if (!IS_STALE(&plan->maps.made, coarse->version, size_stamp(grid)))
        return VOLUTE_OK;
    coarse_grid g = coarse->grid;
    TRY(make_room(plan, false));
    TRY(replace_copy(&plan->maps.own, coarse->values, voxels_of_grid(g) * coarse->coils, sizeof(cfloat)));
    return use(&plan->maps, (coil_maps){.coarse = {plan->maps.own, g.nx, g.ny, g.nz, (int)coarse->coils,
                                                   g.pitch, g.pitch_z, true},
                                        .gain = 1});
}

volute_status plan_ensure_maps(volute_plan *plan)
{
    if (plan->in.maps.values)
        return plan_ensure_given_maps(plan);
    if (plan->frame.coils == 1)
        return make_room(plan, false);
    bool is_shared =
        plan->maps.shared == plan->in.samples.version && plan_fits_grid(plan, plan->maps.of_group.grid);
    if (!is_shared)
        TRY(plan_ensure_estimate(plan));
    TIMED(maps_seconds, plan->maps.made.version,
          use_coarse(plan, is_shared ? &plan->maps.of_group : &plan->maps.estimate));
    return VOLUTE_OK;
}

volute_status plan_ensure_fit(volute_plan *plan, bool for_coil_images)
{
    device_part *part = &plan->on_device;
    const measurement *frame = &plan->frame;
    if (!for_coil_images)
        TRY(plan_ensure_maps(plan));
    TRY(plan_ensure_psf(plan));
    TIMED(plan_seconds, part->op.made.version,
          encoding_set(&part->op, &part->h, frame->coils, for_coil_images ? NO_MAPS : plan->maps.in_use));
    TIMED(adjoint_seconds, part->fit.data_made.version,
          fit_set_data(&part->fit, &part->op.base, frame->samples, frame->version));
    TIMED(plan_seconds, part->fit.inverse.made.version, fit_prepare(&part->fit));
    return VOLUTE_OK;
}
