#include "recon/repair/correction.h"

#include "core/footprint.h"
#include "core/maths/delay.h"
#include "core/text.h"
#include "recon/fitted.h"

/* A slice is axial if its axes rise along the bore by less than this. */
#define AXIAL_SLOPE 1e-6

#define REPAIR_ADDRESS(name) &name##_repair,
const repair_kind *const repair_kinds[REPAIR_COUNT] = {REPAIR_KINDS(REPAIR_ADDRESS)};

/* Padding is no measurement, and is left out without a trial. */
static volute_status leave_out_padding(draft *d)
{
    const screening *s = &d->seen->screening;
    char arms[48] = "";
    if (!s->padding)
        return VOLUTE_OK;
    shared_assign(&d->problem.first.at.weights, s->without_padding);
    if (s->empty_arms)
        APPEND(arms, ", with %zu empty arm%s", s->empty_arms, plural(s->empty_arms));
    return finding_add(
        &d->findings,
        (volute_finding){.kind = "padding", .count = s->padding, .values = {(double)s->empty_arms}},
        "left out %zu sample%s of padding, %.2g%% of all%s", s->padding, plural(s->padding),
        100.0 * (double)s->padding / (double)d->problem.first.at.count, arms);
}

static volute_status shift_image(draft *d, const double shift[3])
{
    const readout_set *r = &d->problem.first.at;
    cfloat *factors = NULL;
    if (shift[0] != 0 || shift[1] != 0 || shift[2] != 0)
        TRY(draft_factors(d, &factors));
    for (size_t l = 0; factors && l < r->count; l++)
        factors[l] =
            cmul(factors[l],
                 phasor(turns_across(point_of_k(r->k.reals, axes_for(d->problem.grid.size), l), shift)));
    return VOLUTE_OK;
}

static volute_status undo_offset(draft *d, double hertz)
{
    sample_clock clock = d->seen->clock;
    const readout_set *at = &d->problem.first.at;
    cfloat *factors = NULL;
    if (hertz != 0 && clock.dwell_seconds == 0)
        return ask("dwell-us", "",
                   "--field-offset-hz needs the time from one sample to the next: give --dwell-us");
    if (hertz != 0)
        TRY(draft_factors(d, &factors));
    for (size_t l = 0; factors && l < at->count; l++) {
        double seconds =
            at->period > arm_length(&d->problem)
                ? at->times.doubles[l] /* of several echoes */
                : clock.first_seconds + (double)(l % arm_length(&d->problem)) * clock.dwell_seconds;
        factors[l] = cmul(factors[l], phasor(hertz * seconds));
    }
    return VOLUTE_OK;
}

static volute_status check_concomitant(const evidence *seen)
{
    if (!(seen->placement.tesla > 0))
        return ask("tesla", "", "--concomitant needs the strength of the main field, B0: give --tesla");
    if (seen->clock.dwell_seconds == 0)
        return ask("dwell-us", "",
                   "--concomitant needs the time from one sample to the next: give --dwell-us");
    if (!has_voxels(&seen->placement, &seen->view))
        return ask("fov", "", "--concomitant needs the field of view: give --fov");
    return VOLUTE_OK;
}

/* The fields follow the draft's trajectory and grid, and so come after all repairs. Their phase at the
 * image's centre comes off the samples exactly. In an axial slice that is all of it. */
static volute_status add_concomitant(draft *d, const user_corrections *asked)
{
    const frame_placement *at = &d->seen->placement;
    problem *p = &d->problem;
    readout_set *r = &p->first.at;
    image_pose pose = pose_of(at, asked->shift);
    bool is_uniform = p->grid.size[2] == 1 && hypot(at->axes[0][2], at->axes[1][2]) < AXIAL_SLOPE;
    double at_centre[CONCOMITANT_TERMS];
    cfloat *factors = NULL;
    SCOPED_ARRAY(moments);
    TRY(check_concomitant(d->seen));
    if (is_uniform && at->is_known == 0)
        return WARN(&d->findings, "no-effect",
                    "--concomitant has no effect on an axial slice at the isocentre; give --position and "
                    "--orientation");
    TRY(shared_create(&moments, CONCOMITANT_TERMS * r->count, sizeof(float)));
    concomitant_moments(r->k.reals, axes_for(p->grid.size), r->count, arm_length(p), &pose,
                        asked->concomitant * at->tesla, d->seen->clock.dwell_seconds, moments.reals);
    concomitant_shapes(&pose, (double[3]){0}, at_centre);
    TRY(draft_factors(d, &factors));
    for (size_t l = 0; l < r->count; l++)
        factors[l] =
            cmul(factors[l], phasor(concomitant_turns(moments.reals + CONCOMITANT_TERMS * l, at_centre)));
    if (!is_uniform) {
        shared_assign(&r->moments, moments);
        p->field.concomitant = (concomitant_field){true, pose, p->grid};
        /* With this many rates, each further digit doubles the terms. */
        p->field.accuracy = asked->states_accuracy ? p->field.accuracy : CLOSE_FIELD_ACCURACY;
    }
    return VOLUTE_OK;
}

static volute_status make_draft(draft *d, const correction *in, const volute_options *options)
{
    const problem *p = &d->problem;
    if (in->frame.grid.size[2] == 1 && (in->asked.delay[2] != 0 || in->asked.shift[2] != 0))
        return fail(VOLUTE_ERROR_OPTION, "--%s has a value along z, and the image is 2D",
                    in->asked.shift[2] != 0 ? "shift" : "gradient-delay");
    if (is_any_delay(in->asked.delay) && !in->frame.readout)
        return fail(VOLUTE_ERROR_INPUT,
                    "--gradient-delay needs the length of an arm; call volute_plan_set_readout");
    TRY(problem_copy(&d->problem, &in->frame));
    TRY(leave_out_padding(d));
    TRY(draft_play(d, in->asked.response));
    TRY(draft_delay(d, in->asked.delay));
    for (int i = 0; i < REPAIR_COUNT; i++) {
        if (!in->repairs.of[i].is_on)
            continue;
        TRY(repair_kinds[i]->apply(&in->repairs.of[i], d));
        volume_job job = {p->grid.size, in->mix.kept, in->mix.coils, p->first.at.count, 1,
                          is_stack(p),  has_maps(p),  has_field(p)};
        if (!same_size(p->grid.size, in->frame.grid.size))
            TRY(check_volume_fits(&job, options, true));
    }
    if (in->asked.concomitant != 0)
        TRY(add_concomitant(d, &in->asked));
    TRY(undo_offset(d, in->asked.hertz));
    return shift_image(d, in->asked.shift);
}

/* A sample that is left out counts for nothing, since a spike can be far larger than all the rest. */
static double unit_for(const problem *frame, const readout_set *r)
{
    double energy = r->weights.reals ? 0 : total_power(frame->first.samples.values, frame->coils * r->count);
    for (size_t c = 0; r->weights.reals && c < frame->coils; c++)
        for (size_t l = 0; l < r->count; l++)
            energy += r->weights.reals[l] > 0 ? cpower(frame->first.samples.values[c * r->count + l]) : 0;
    return energy > 0 ? exp2(rint(log2(energy / (double)voxels_in(frame->grid.size)) / 2)) : 1;
}

volute_status corrected_ensure(corrected_frame *c, const correction *in, driver *d,
                               const volute_options *options)
{
    if (!IS_STALE(&c->made, *in))
        return VOLUTE_OK;
    SCOPED_BY(draft_free) draft next = {.seen = &in->seen, .solver = &d->whole};
    problem_member *m = &next.problem.first;
    TRY(make_draft(&next, in, options));
    c->unit = in->unit > 0 ? in->unit : unit_for(&in->frame, &m->at);
    c->gain = sqrt((double)voxels_in(in->frame.grid.size) / (double)voxels_in(next.problem.grid.size));

    /* This is the one copy that is made of the samples. */
    next.problem.coils = in->mix.kept;
    TRY(shared_create(&m->samples, in->mix.kept * m->at.count, sizeof(cfloat)));
    mix_coils(in->mix.mix.values, in->mix.kept, in->mix.coils, in->frame.first.samples.values, m->at.count,
              c->gain / c->unit, m->samples.values, d->whole.on.threads);
    for (size_t first = 0; next.factors.values && first < in->mix.kept * m->at.count; first += m->at.count)
        for (size_t l = 0; l < m->at.count; l++)
            m->samples.values[first + l] = cmul(m->samples.values[first + l], next.factors.values[l]);

    /* Whatever came out as it was keeps its stamp, so that what was derived from it stays fresh. */
    shared_merge(&m->samples, c->problem.first.samples);
    shared_merge(&m->at.k, c->problem.first.at.k);
    shared_merge(&m->at.weights, c->problem.first.at.weights);
    shared_merge(&m->at.moments, c->problem.first.at.moments);
    TRY(problem_copy(&c->problem, &next.problem));
    coil_mix_assign(&c->mix, in->mix);
    shared_assign(&c->findings, next.findings);
    return mark_made(&c->made);
}

static stamp stamp_without_field(const problem *p)
{
    problem plain = *p;
    plain.field = (field_map){0};
    plain.first.at.times = plain.first.at.moments = NO_ARRAY;
    plain.first.at.period = 0;
    return problem_stamp(&plain);
}

static bool needs_measuring(corrected_frame *c)
{
    const stamp inputs[] = {stamp_without_field(&c->problem), STAMP_OF(c->mix), STAMP_OF(c->unit)};
    return IS_STALE(&c->measured, inputs);
}

static bool needs_new_maps(corrected_frame *c, const measurement *m)
{
    bool ignores_field = blur_applies(&c->problem, 1, &(time_profile){0}) || !has_field(&c->problem) ||
                         c->problem.terms.stand_alone;
    const stamp inputs[] = {ignores_field ? stamp_without_field(&c->problem) : problem_stamp(&c->problem),
                            STAMP_OF(m->reference)};
    return IS_STALE(&c->estimated, inputs);
}

void corrected_keep_calibration(corrected_frame *c)
{
    if (needs_measuring(c))
        mark_made(&c->measured);
    if (needs_estimate(&c->problem) && needs_new_maps(c, &c->measurement))
        mark_made(&c->estimated);
}

volute_status corrected_measure(corrected_frame *c, driver *d)
{
    double began = stage_begin(&d->clock);
    if (!needs_measuring(c))
        return VOLUTE_OK;
    TRY(measure(&c->measurement, &d->whole, &c->problem, &c->mix, c->unit));
    stage_end(&d->clock, STAGE_SCALE, began);
    return mark_made(&c->measured);
}

volute_status corrected_estimate_maps(corrected_frame *c, const measurement *m, driver *d)
{
    double began = stage_begin(&d->clock);
    SCOPED_BY(centre_free) kspace_centre centre = {.solver = &d->centre};
    if (!needs_new_maps(c, m))
        return VOLUTE_OK;
    TRY(centre_take(&centre, &c->problem, centre_grid(&c->problem)));
    TRY(maps_estimate(&c->estimate, &centre, m->reference, d->told,
                      c->problem.terms.steps ? NULL : &c->problem, &c->fit));
    stage_end(&d->clock, STAGE_MAPS, began);
    return mark_made(&c->estimated);
}

volute_status corrected_copy(corrected_frame *to, const corrected_frame *from)
{
    problem own = {0};
    TRY(problem_copy(&own, &from->problem));
    corrected_free(to);
    coil_mix_assign(&to->mix, from->mix);
    shared_assign(&to->findings, from->findings);
    maps_assign(&to->estimate, from->estimate);
    *to = *from;
    to->problem = own;
    return VOLUTE_OK;
}

void corrected_free(corrected_frame *c)
{
    problem_free(&c->problem);
    coil_mix_free(&c->mix);
    shared_release(&c->findings);
    shared_release(&c->estimate.values);
    *c = (corrected_frame){0};
}
