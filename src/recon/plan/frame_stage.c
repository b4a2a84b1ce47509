/* From a plan's inputs to the frame that is solved, under any repairs. */
#include "core/delay.h"
#include "core/footprint.h"
#include "core/memory.h"
#include "core/options.h"

#include "recon/plan/state.h"

volute_status plan_ensure_mix(volute_plan *plan, bool screens)
{
    calibration *c = &plan->calibration;
    const plan_inputs *in = &plan->in;
    TRY(corrected_screen(&plan->corrected, in, screens));
    /* Given maps state the model exactly, and only the user may trade that for speed. */
    size_t keep = plan->keep_coils == KEEP_AUTOMATIC && in->maps.values ? VOLUTE_MAX_COILS : plan->keep_coils;
    if (plan->keeps_calibration ||
        !IS_STALE(&c->mixed, in->samples.version,
                  plan->corrected.screening.spikes ? plan->corrected.mask_version : 0, keep))
        return VOLUTE_OK;
    SCOPED cfloat *copy = NULL;
    const cfloat *kept = NULL;
    TRY(corrected_kept_samples(&plan->corrected, in, &copy, &kept));
    TRY(coil_mix_create(&c->coils, kept, in->samples.coils, in->count, in->noise.values, keep));
    return mark_made(&c->mixed);
}

/* A sample that has less than a tenth of a cell counts in proportion to its area. */
static volute_status downweight_crowded(volute_plan *plan, sampling *s)
{
    const corrected *c = &plan->corrected;
    density *areas = &plan->on_device.rough;
    if (IS_STALE(&plan->trust_made, s->version, s->trust_version, size_stamp(c->in_force.grid))) {
        TRY(plan_set_transform(plan, c->in_force.grid, s, c->field, true));
        TRY(density_estimate(areas, &plan->on_device.h, DENSITY_ROUGH));
        TRY(replace_copy(&plan->trust, areas->weights, s->count, sizeof *plan->trust));
        for (size_t l = 0; l < s->count; l++)
            plan->trust[l] = fminf(plan->trust[l] / CROWDED_AREA, 1) * (s->trust ? s->trust[l] : 1);
        mark_made(&plan->trust_made);
    }
    s->trust = plan->trust;
    s->trust_version = plan->trust_made.version;
    return VOLUTE_OK;
}

static volute_status apply(volute_plan *plan, corrections wanted, bool with_decay)
{
    corrected *c = &plan->corrected;
    const calibration *learnt = &plan->calibration;
    TRY(corrected_update(c, &plan->in, &learnt->coils, learnt->mixed.version, wanted, plan->threads));
    plan->frame =
        (measurement){&plan->on_device.h,      c->samples,           learnt->coils.kept, c->unit,
                      c->samples_made.version, plan->frame.listener, plan->in.aspect,    plan->in.readout};
    sampling s = c->sampling;
    if (wanted.repairs.downweights_crowded)
        TRY(downweight_crowded(plan, &s));
    plan->sampling = s;
    return plan_set_transform(plan, wanted.grid, &s, c->field, with_decay);
}

/* An object beyond the view may call for a larger grid than there is room for. */
static volute_status check_room(const volute_plan *plan, const size_t *grid, const volute_options *options)
{
    const plan_inputs *in = &plan->in;
    volume_job job = {grid,
                      plan->calibration.coils.kept ? plan->calibration.coils.kept : in->samples.coils,
                      in->samples.coils,
                      in->count,
                      1,
                      plan->on_device.h.is_stack,
                      in->maps.values != NULL,
                      field_is_set(&in->field)};
    return check_volume_fits(&job, options, !same_size(grid, in->size));
}

volute_status plan_apply(volute_plan *plan, const volute_options *options, const repairs *r)
{
    corrections wanted = {.repairs = *r};
    const size_t *size = plan->in.size;
    for (int axis = 0; axis < 3; axis++) {
        wanted.delay[axis] = option(options, OPTION_GRADIENT_DELAY)->pair[axis] + r->delay[axis];
        wanted.shift[axis] = option(options, OPTION_SHIFT)->pair[axis];
        wanted.grid[axis] = size[axis] + r->margin[axis];
    }
    if (size[2] == 1 && (wanted.delay[2] != 0 || wanted.shift[2] != 0))
        return fail(VOLUTE_ERROR_OPTION, "--%s has a value along z, and the image is 2D",
                    wanted.shift[2] != 0 ? "shift" : "gradient-delay");
    if (is_any_delay(wanted.delay) && !plan->in.readout)
        return fail(VOLUTE_ERROR_INPUT,
                    "--gradient-delay needs the length of an arm; call volute_plan_set_readout");
    if (!same_size(wanted.grid, size))
        TRY(check_room(plan, wanted.grid, options));
    return apply(plan, wanted, option(options, OPTION_METHOD)->choice == METHOD_HUBER);
}

/* A kept calibration has one measurement for all frames, whatever each one's own spikes and gains are. */
volute_status plan_ensure_measured(volute_plan *plan)
{
    calibration *c = &plan->calibration;
    const corrections *now = &plan->corrected.in_force;
    const repairs *r = &now->repairs;
    bool needs_reference = plan->frame.coils > 1 && !plan->in.maps.values;
    if (!plan->keeps_calibration)
        c->own_repairs = STAMP_OF_ALL(plan->corrected.mask_version, r->leaves_out_spikes, r->gains_version);
    if (IS_STALE(&c->measured, c->mixed.version, c->inputs, c->own_repairs, stamp_of_three(now->delay),
                 stamp_of_three(now->shift), size_stamp(r->margin), r->first_samples, r->downweights_crowded))
        TIMED(scale_seconds, c->measured.version,
              calibration_measure(c, &plan->frame, &plan->on_device.rough, needs_reference));
    return VOLUTE_OK;
}
