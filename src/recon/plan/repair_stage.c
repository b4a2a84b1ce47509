/* Has the loaded frame diagnosed, and applies the repairs that it gets. The diagnosis sees and solves the
 * frame through the plan's own stages, so whatever was made for the repairs that it ends with is there for
 * the solve. */
#include <string.h>

#include "core/hash.h"
#include "core/memory.h"
#include "core/options.h"
#include "core/reframe.h"
#include "recon/calibrate/noise.h"
#include "recon/operator/buffers.h"
#include "recon/plan/state.h"
#include "recon/repair/diagnose.h"

typedef struct {
    volute_plan *plan;
    const volute_options *options;
    /* All trials take the automatic values of the first, whatever penalties the user has chosen. */
    hyper penalties;
    double scale, unit; /* 0 before the first trial */
    /* The frame's own maps as it was last examined, which spare a second estimate if the trials come to
     * nothing. */
    coarse_maps maps;
    stamp maps_under;
} session;

static void session_free(session *s)
{
    coarse_maps_free(&s->maps);
}

static bool estimates_maps(const volute_plan *plan)
{
    return plan->calibration.coils.kept > 1 && !plan->in.maps.values;
}

static stamp stamp_of_repairs(const repairs *r)
{
    return STAMP_OF_ALL(r->leaves_out_spikes, r->smooths_field, r->first_samples, r->gains_version,
                        stamp_of_three(r->delay), size_stamp(r->margin), r->downweights_crowded);
}

static volute_status put_in_force(session *s, const repairs *r)
{
    volute_plan *plan = s->plan;
    TRY(plan_apply(plan, s->options, r));
    TRY(plan_ensure_given_maps(plan));
    if (!estimates_maps(plan))
        return VOLUTE_OK;
    /* Maps take their phase from the reference that measuring settles. */
    TRY(plan_ensure_measured(plan));
    return s->maps_under == stamp_of_repairs(r) ? plan_restore_estimate(plan, &s->maps) : VOLUTE_OK;
}

static volute_status examine(void *owner, const repairs *r, examination *x)
{
    session *s = owner;
    volute_plan *plan = s->plan;
    const measurement *m = &plan->frame;
    raw_frame raw = raw_frame_of(&plan->in);
    TRY(put_in_force(s, r));
    raw.k = sampling_of(m)->k;
    *x = (examination){.m = m,
                       .in_force = *r,
                       .most_growth = option(s->options, OPTION_LARGEST_GRID)->number,
                       .seeks_delays = option(s->options, OPTION_GRADIENT_DELAY)->choice == DELAY_AUTO &&
                                       plan->in.readout,
                       .may_move = plan->has_several_frames,
                       .looks_weighted = looks_density_weighted(&raw, plan->corrected.sampling.trust),
                       .dev = plan->device};
    memcpy(x->shift, plan->corrected.in_force.shift, sizeof x->shift);
    TRY(noise_bound(m->samples, m->coils, raw.k, axes_in(m), raw.count, m->readout, &x->noise_power));
    if (!estimates_maps(plan) || option(s->options, OPTION_COIL_IMAGES)->choice) {
        double start = now_seconds();
        TRY(examination_fit(x, plan->in.maps.values ? plan->maps.in_use : NO_MAPS, &plan->on_device.coarse));
        return plan_clock(plan, start, &plan->result.repair_seconds);
    }
    TRY(plan_ensure_estimate(plan));
    x->fit = plan->maps.estimate.fit;
    s->maps_under = stamp_of_repairs(r);
    return coarse_maps_copy(&s->maps, &plan->maps.estimate);
}

static volute_status choose_penalties(session *s)
{
    volute_plan *plan = s->plan;
    TRY(plan_ensure_measured(plan));
    double gain = plan->in.maps.values ? plan->maps.in_use.gain : 1;
    s->scale = calibration_scale(&plan->calibration, NULL, gain);
    s->unit = plan->frame.unit;
    s->penalties = calibration_hyper(&plan->calibration, NULL, gain, false);
    return VOLUTE_OK;
}

static volute_status solve_briefly(void *owner, const repairs *r, trial *outcome)
{
    session *s = owner;
    volute_plan *plan = s->plan;
    const size_t *grid = plan->corrected.in_force.grid, *size = plan->in.size;
    fit *f = &plan->on_device.fit;
    TRY(put_in_force(s, r));
    if (s->scale == 0)
        TRY(choose_penalties(s));
    TRY(plan_ensure_fit(plan, false));

    /* On a larger grid the data term shrinks to this share, and so must the penalties. */
    double share = pow(plan->corrected.gain, 2), criterion[TRIAL_ITERATIONS];
    hyper h = s->penalties;
    h.lambda1 *= share;
    h.lambda0 *= share;
    solve_job job = job_for(&plan->frame, h, s->scale, "repairs");
    job.limit = TRIAL_ITERATIONS;
    job.tolerance =
        1e-9; /* never met, but it lets the solve begin with stronger penalties and a head start */
    job.criterion = criterion;
    TRY(head_start_give(&plan->on_device.head_start,
                        &(head_start_job){plan->device, f, &plan->maps.in_use, plan->frame.samples}, &job));
    TRY(solve(f, &job));

    *outcome = (trial){criterion[job.iterations - 1] / share, NULL, {size[0], size[1], size[2]}};
    TRY(ALLOCATE(outcome->image, voxels_in(grid)));
    TRY(images_download(f->op->e, f->x.f, outcome->image));
    reframe(outcome->image, grid, outcome->image, size, 1, sizeof *outcome->image, PAD_WITH_ZEROS);
    for (size_t i = 0; i < voxels_in(size); i++)
        outcome->image[i] = cscale(outcome->image[i], plan->frame.unit / s->unit);
    return VOLUTE_OK;
}

static double stage_seconds(const volute_result *r)
{
    return r->plan_seconds + r->psf_seconds + r->adjoint_seconds + r->scale_seconds + r->maps_seconds +
           r->repair_seconds;
}

static volute_status run_diagnosis(volute_plan *plan, const volute_options *options, bool gains_alone)
{
    const corrected *c = &plan->corrected;
    diagnosis *found = &plan->calibration.diagnosis;
    SCOPED_BY(session_free) session s = {.plan = plan, .options = options};
    examinee frame = {&s,
                      examine,
                      solve_briefly,
                      &plan->frame.listener,
                      estimates_maps(plan),
                      option(options, OPTION_FORCE_REPAIRS)->text};
    double start = now_seconds() - stage_seconds(&plan->result);
    if (gains_alone) {
        TRY(diagnose_gains(&frame, found));
    } else {
        TRY(plan_apply(plan, options, &EVIDENT_REPAIRS));
        bool is_noisy = c->conditioned[0].noisy_share > 0 || c->conditioned[1].noisy_share > 0;
        TRY(diagnose(&frame, (evident_flaws){c->screening.spikes > 0, is_noisy}, found));
    }
    found->gains_for = STAMP_OF_ALL(plan->in.samples.version, plan->in.readout);
    TRY(put_in_force(&s, &found->accepted));
    return plan_clock(plan, start + stage_seconds(&plan->result), &plan->result.repair_seconds);
}

static volute_status ensure_diagnosis(volute_plan *plan, const volute_options *options)
{
    calibration *c = &plan->calibration;
    const option_value *delay = option(options, OPTION_GRADIENT_DELAY);
    const char *forced = option(options, OPTION_FORCE_REPAIRS)->text;
    /* Without maps to estimate, the examination takes another fit. A kept diagnosis holds either way. */
    if (!plan->keeps_calibration)
        c->for_coil_images = option(options, OPTION_COIL_IMAGES)->choice;
    if (IS_STALE(&c->diagnosed, c->mixed.version, c->inputs, c->for_coil_images, stamp_of(delay->choice),
                 stamp_of_three(delay->pair), stamp_of_three(option(options, OPTION_SHIFT)->pair),
                 stamp_of(option(options, OPTION_LARGEST_GRID)->number),
                 hash_bytes(HASH_SEED, forced, strlen(forced)))) {
        TRY(run_diagnosis(plan, options, false));
        return total_power(plan->frame.samples, plan->frame.coils * plan->in.count) > 0
                   ? mark_made(&c->diagnosed)
                   : VOLUTE_OK;
    }
    bool has_other_gains = c->diagnosis.needs_gains &&
                           c->diagnosis.gains_for != STAMP_OF_ALL(plan->in.samples.version, plan->in.readout);
    return has_other_gains ? run_diagnosis(plan, options, true) : VOLUTE_OK;
}

volute_status plan_ensure_frame(volute_plan *plan, const volute_options *options)
{
    const plan_inputs *in = &plan->in;
    bool repairs_allowed = !options_say_as_is(options);
    if (!plan->keeps_calibration)
        plan->calibration.inputs = STAMP_OF_ALL(in->field.version, stamp_of(in->field.accuracy), in->readout,
                                                stamp_of(in->aspect), stamp_of(plan->transform));
    TRY(plan_ensure_mix(plan, repairs_allowed));
    if (!repairs_allowed || option(options, OPTION_METHOD)->choice != METHOD_HUBER)
        return plan_apply(plan, options, &(repairs){.leaves_out_spikes = repairs_allowed});
    TRY(ensure_diagnosis(plan, options));
    return plan_apply(plan, options, &plan->calibration.diagnosis.accepted);
}
