/* From a plan's inputs to the frame that is solved, with the repairs that the options allow. */
#include "core/footprint.h"
#include "core/memory.h"
#include "core/options.h"
#include "recon/calibrate/noise.h"
#include "recon/plan/state.h"

volute_status plan_ensure_mix(volute_plan *plan, bool screens)
{
    calibration *c = &plan->calibration;
    const plan_inputs *in = &plan->in;
    TRY(corrected_screen(&plan->corrected, in, screens));
    /* Given maps state the model exactly, and only the user may trade that for speed. */
    size_t keep = plan->keep_coils == KEEP_AUTOMATIC && in->maps.values ? VOLUTE_MAX_COILS : plan->keep_coils;
    if (plan->keeps_calibration ||
        !IS_STALE(&c->mixed, in->samples.version, plan->corrected.screening.spikes, keep))
        return VOLUTE_OK;
    SCOPED cfloat *copy = NULL;
    const cfloat *kept = NULL;
    TRY(corrected_kept_samples(&plan->corrected, in, &copy, &kept));
    TRY(coil_mix_create(&c->coils, kept, in->samples.coils, in->count, in->noise.values, keep));
    return mark_made(&c->mixed);
}

/* A sample that has less than a tenth of a cell counts in proportion to its area. */
static volute_status distrust_crowds(volute_plan *plan, sampling *s)
{
    const corrected *c = &plan->corrected;
    density *areas = &plan->on_device.rough;
    if (IS_STALE(&plan->trust_made, s->version, s->trust_version, size_stamp(c->in_force.grid))) {
        TRY(plan_set_transform(plan, c->in_force.grid, s, c->field, true));
        TRY(density_estimate(areas, &plan->on_device.h, DENSITY_ROUGH));
        TRY(replace_copy(&plan->trust, areas->weights, s->count, sizeof *plan->trust));
        for (size_t l = 0; l < s->count; l++)
            plan->trust[l] = fminf(plan->trust[l] / CROWDED_AREA, 1);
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
    plan->frame = (measurement){&plan->on_device.h,      c->samples,           learnt->coils.kept, c->unit,
                                c->samples_made.version, plan->frame.listener, plan->in.aspect};
    sampling s = c->sampling;
    if (wanted.distrusts_crowds)
        TRY(distrust_crowds(plan, &s));
    plan->sampling = s;
    return plan_set_transform(plan, wanted.grid, &s, c->field, with_decay);
}

static volute_status examine(volute_plan *plan, const volute_options *options, corrections given)
{
    calibration *c = &plan->calibration;
    const measurement *m = &plan->frame;
    raw_frame raw = raw_frame_of(&plan->in);
    bool has_estimate = m->coils > 1 && !plan->in.maps.values && !option(options, OPTION_COIL_IMAGES)->choice;
    examination x = {.m = m,
                     .readout =
                         option(options, OPTION_GRADIENT_DELAY)->choice == DELAY_AUTO ? plan->in.readout : 0,
                     .shift = {given.shift[0], given.shift[1], given.shift[2]},
                     .most_growth = option(options, OPTION_LARGEST_GRID)->number,
                     .known = has_estimate ? &plan->maps.estimate.fit : NULL,
                     .given = plan->in.maps.values ? plan->maps.in_use : NO_MAPS,
                     .may_move = plan->has_several_frames,
                     .dev = plan->device,
                     .room = &plan->on_device.coarse};
    raw.k = sampling_of(m)->k;
    x.looks_weighted = looks_density_weighted(&raw, plan->corrected.mask);
    TRY(noise_estimate(m->samples, m->coils, sampling_of(m)->k, axes_in(m), sampling_of(m)->count,
                       &x.noise_power));
    TRY(diagnose(&x, &c->diagnosis));
    return total_power(m->samples, m->coils * raw.count) > 0 ? mark_made(&c->diagnosed) : VOLUTE_OK;
}

static volute_status ensure_diagnosis(volute_plan *plan, const volute_options *options, corrections given)
{
    calibration *c = &plan->calibration;
    if (!IS_STALE(&c->diagnosed, c->mixed.version, c->field, stamp_of(given.delay[0]),
                  stamp_of(given.delay[1]), stamp_of(given.delay[2]), stamp_of(given.shift[0]),
                  stamp_of(given.shift[1]), stamp_of(given.shift[2]),
                  stamp_of(option(options, OPTION_GRADIENT_DELAY)->choice),
                  stamp_of(option(options, OPTION_LARGEST_GRID)->number)))
        return VOLUTE_OK;
    TRY(apply(plan, given, true));
    TRY(plan_ensure_given_maps(plan));
    /* Maps take their phase from the reference that measuring settles, and their estimate is the diagnosis'
     * first fit. */
    if (plan->frame.coils > 1 && !plan->in.maps.values && !option(options, OPTION_COIL_IMAGES)->choice) {
        TRY(plan_ensure_measured(plan));
        TRY(plan_ensure_estimate(plan));
    }
    TIMED(repair_seconds, c->diagnosed.version, examine(plan, options, given));
    return VOLUTE_OK;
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

volute_status plan_ensure_frame(volute_plan *plan, const volute_options *options)
{
    const double *delay = option(options, OPTION_GRADIENT_DELAY)->pair,
                 *shift = option(options, OPTION_SHIFT)->pair;
    bool huber = option(options, OPTION_METHOD)->choice == METHOD_HUBER,
         diagnoses = huber && !options_say_as_is(options);
    const size_t *size = plan->in.size;
    corrections wanted = {{delay[0], delay[1], delay[2]},
                          {shift[0], shift[1], shift[2]},
                          {size[0], size[1], size[2]},
                          false,
                          diagnoses};
    if (size[2] == 1 && (delay[2] != 0 || shift[2] != 0))
        return fail(VOLUTE_ERROR_OPTION, "--%s has a value along z, and the image is 2D",
                    shift[2] != 0 ? "shift" : "gradient-delay");
    if ((delay[0] != 0 || delay[1] != 0 || delay[2] != 0) && !plan->in.readout)
        return fail(VOLUTE_ERROR_INPUT,
                    "--gradient-delay needs the length of an arm; call volute_plan_set_readout");
    if (!plan->keeps_calibration)
        plan->calibration.field = plan->in.field.version;
    TRY(plan_ensure_mix(plan, !options_say_as_is(options)));
    if (diagnoses) {
        const diagnosis *found = &plan->calibration.diagnosis;
        TRY(ensure_diagnosis(plan, options, wanted));
        for (int axis = 0; axis < 3; axis++) {
            wanted.delay[axis] += found->delay[axis];
            wanted.grid[axis] += found->margin[axis];
        }
        wanted.distrusts_crowds = found->distrusts_crowds;
    }
    if (!same_size(wanted.grid, size))
        TRY(check_room(plan, wanted.grid, options));
    return apply(plan, wanted, huber);
}

volute_status plan_ensure_measured(volute_plan *plan)
{
    calibration *c = &plan->calibration;
    const corrections *now = &plan->corrected.in_force;
    bool needs_reference = plan->frame.coils > 1 && !plan->in.maps.values;
    const size_t *size = plan->in.size,
                 margin[] = {now->grid[0] - size[0], now->grid[1] - size[1], now->grid[2] - size[2]};
    if (IS_STALE(&c->measured, c->mixed.version, stamp_of(now->delay[0]), stamp_of(now->delay[1]),
                 stamp_of(now->delay[2]), stamp_of(now->shift[0]), stamp_of(now->shift[1]),
                 stamp_of(now->shift[2]), size_stamp(margin)))
        TIMED(scale_seconds, c->measured.version,
              calibration_measure(c, &plan->frame, &plan->on_device.rough, needs_reference));
    return VOLUTE_OK;
}
