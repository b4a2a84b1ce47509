#include "recon/plan/stages.h"

#include "core/options.h"
#include "recon/calibrate/maps.h"
#include "recon/calibrate/tune.h"
#include "recon/unknowns/shots.h"
#include "recon/unknowns/water_fat.h"

void staged_reset(staged_frame *f)
{
    screening_free(&f->screening);
    diagnosis_free(&f->diagnosis);
    corrected_free(&f->corrected);
    shared_release(&f->maps.values);
    terms_assign(&f->shots, (signal_terms){0});
    shared_release(&f->images);
    shared_release(&f->criterion);
    shared_release(&f->on_focus);
    shared_release(&f->findings);
    *f = (staged_frame){.data = f->data};
}

void staged_free(staged_frame *f)
{
    staged_reset(f);
    frame_free(&f->data);
}

volute_status stage_screen(staged_frame *f, bool screens)
{
    const problem *scan = &f->data.scan;
    problem in = {.grid = scan->grid, .readout = scan->readout, .coils = scan->coils, .first = scan->first};
    if (!derived_is_stale(&f->screened, screens ? STAMP_OF(in) : 0))
        return VOLUTE_OK;
    screening_free(&f->screening);
    if (screens)
        TRY(screen_samples(&in, &f->screening));
    return mark_made(&f->screened);
}

BEGIN_KEYS
typedef struct {
    shared_array samples, without_spikes, noise;
    size_t coils, count, keep;
} mix_inputs;
END_KEYS

static volute_status ensure_mix(calibration *c, mix_inputs in)
{
    SCOPED cfloat *kept = NULL;
    if (!IS_STALE(&c->mixed, in))
        return VOLUTE_OK;
    if (in.without_spikes.reals)
        TRY(ALLOCATE(kept, in.coils * in.count));
    for (size_t at = 0; kept && at < in.coils * in.count; at++)
        kept[at] = cscale(in.samples.values[at], in.without_spikes.reals[at % in.count]);
    TRY(coil_mix_create(&c->mix, kept ? kept : in.samples.values, in.coils, in.count, in.noise.values,
                        in.keep));
    return mark_made(&c->mixed);
}

volute_status stage_mix(pipeline *r, staged_frame *f, bool screens)
{
    problem *scan = &f->data.scan;
    calibration *c = &r->calibration;
    scan->transform = r->transform;
    scan->field.accuracy = r->field_accuracy;
    shared_merge(&scan->maps.values, r->given_maps.values);
    shared_merge(&scan->field.hertz, r->given_field.hertz);
    shared_merge(&scan->field.decay, r->given_field.decay);
    maps_assign(&r->given_maps, scan->maps);
    field_assign(&r->given_field, scan->field);
    TRY(stage_screen(f, screens));
    if (r->keeps_calibration)
        return scan->coils == c->mix.coils
                   ? VOLUTE_OK
                   : fail(VOLUTE_ERROR_INPUT, "the samples have %zu coils and the series began with %zu",
                          scan->coils, c->mix.coils);
    c->source = (calibration_source){.frame = problem_stamp(scan), .may_move = r->has_several_frames};
    /* Given maps state the model exactly, and only the user may trade that for speed. */
    size_t keep = r->keep_coils == KEEP_AUTOMATIC && has_maps(scan) ? VOLUTE_MAX_COILS : r->keep_coils;
    return ensure_mix(c, (mix_inputs){scan->first.samples, f->screening.without_spikes, f->data.noise,
                                      scan->coils, scan->first.at.count, keep});
}

static volute_status ensure_mixed_maps(pipeline *r)
{
    const struct {
        coil_maps given;
        coil_mix mix;
    } in = {r->given_maps, r->calibration.mix};
    size_t pixels = voxels_in(in.given.grid.size);
    if (!IS_STALE(&r->maps_mixed, in))
        return VOLUTE_OK;
    maps_assign(&r->mixed_maps, in.given);
    if (in.given.values.values && in.mix.mix.values) {
        TRY(shared_create(&r->mixed_maps.values, in.mix.kept * pixels, sizeof(cfloat)));
        mix_coils(in.mix.mix.values, in.mix.kept, in.mix.coils, in.given.values.values, pixels, 1,
                  r->mixed_maps.values.values, r->driver.whole.on.threads);
        r->mixed_maps.gain = fmax(maps_gain(r->mixed_maps.values.values, in.mix.kept, pixels), 1e-20);
    }
    return mark_made(&r->maps_mixed);
}

static volute_status ensure_smoothed_field(pipeline *r, const readout_set *at)
{
    const struct {
        field_map given;
        double seconds;
    } in = {r->given_field, at->period ? fabs(at->times.doubles[at->period - 1] - at->times.doubles[0]) : 0};
    if (!IS_STALE(&r->field_smoothed, in))
        return VOLUTE_OK;
    TRY(field_smooth(&r->smoothed, &in.given, in.seconds));
    return mark_made(&r->field_smoothed);
}

static user_corrections corrections_from(const volute_options *options)
{
    /* A scan whose exponent has a + is read with k negated, which leaves the products of its gradients. */
    double sign = option(options, OPTION_FOURIER_SIGN)->choice ? -1 : 1;
    user_corrections asked = {.hertz = option(options, OPTION_FIELD_OFFSET)->number,
                              .concomitant = option(options, OPTION_CONCOMITANT)->choice ? sign : 0,
                              .states_accuracy = option(options, OPTION_FIELD_ACCURACY)->set};
    for (int axis = 0; axis < 3; axis++) {
        asked.delay[axis] = option(options, OPTION_GRADIENT_DELAY)->pair[axis];
        asked.shift[axis] = option(options, OPTION_SHIFT)->pair[axis];
        asked.response[axis] = option(options, OPTION_GIRF_DELAY)->pair[axis];
        asked.response[3 + axis] = option(options, OPTION_GIRF_EDDY)->pair[axis];
    }
    return asked;
}

/* A frame with no signal leaves the diagnosis for the next one to make. */
static volute_status ensure_diagnosis(calibration *c, const diagnosis_job *job, bool *is_new)
{
    const stamp inputs[] = {c->source.frame, STAMP_OF(job->frame.mix), STAMP_OF(job->frame.asked),
                            STAMP_OF(job->rules)};
    *is_new = IS_STALE(&c->diagnosed, inputs);
    if (*is_new)
        TRY(diagnose(&c->diagnosis, job));
    return *is_new && has_signal(&job->frame.frame) ? mark_made(&c->diagnosed) : VOLUTE_OK;
}

static volute_status add_found_field(staged_frame *f, const diagnosis_job *job)
{
    repair *field = &f->diagnosis.accepted.of[REPAIR_found_field];
    if (f->data.scan.field.hertz.reals)
        return fail(VOLUTE_ERROR_OPTION, "--field-map is auto, and a map was given too");
    if (!f->data.slice_field.is_on ||
        (f->data.slice_field.table.reals &&
         shared_bytes(f->data.slice_field.table) != voxels_in(f->data.scan.grid.size) * sizeof(float)))
        return diagnose_field(&f->diagnosis, job, f->data.echo_field);
    *field = f->data.slice_field;
    shared_hold(&field->table);
    return VOLUTE_OK;
}

/* Sets the frame's own diagnosis. Unless it `diagnoses`, only spikes and a field that is asked for are
 * repaired. */
static volute_status choose_repairs(pipeline *r, staged_frame *f, const correction *in,
                                    const volute_options *options, bool diagnoses)
{
    calibration *c = &r->calibration;
    double began = stage_begin(&r->driver.clock);
    bool is_new = false,
         finds_field =
             options_find_field(options) || (is_water_fat(&in->frame) && !in->frame.field.hertz.memory),
         may_repair = !options_say_as_is(options);
    if (!r->keeps_calibration)
        c->source.for_coil_images = (key_flag)option(options, OPTION_COIL_IMAGES)->choice;
    repair_rules rules = {option(options, OPTION_LARGEST_GRID)->number,
                          option(options, OPTION_GRADIENT_DELAY)->choice == DELAY_AUTO,
                          options_find_response(options),
                          c->source.may_move,
                          c->source.for_coil_images,
                          repairs_named(option(options, OPTION_FORCE_REPAIRS)->text)};
    const diagnosis_job job = {*in, rules, &f->corrected, &r->driver, options};
    if (diagnoses)
        TRY(ensure_diagnosis(c, &job, &is_new));

    size_t skipped = repairs_named(option(options, OPTION_SKIP_REPAIRS)->text);
    if (skipped >> REPAIR_found_field & 1 && is_water_fat(&in->frame))
        return fail(VOLUTE_ERROR_OPTION,
                    "--water-fat needs its field, so --skip-repairs cannot name found-field");
    const stamp inputs[] = {
        diagnoses ? c->diagnosed.version : 0, STAMP_OF(*in), rules.forced, skipped, may_repair, finds_field,
        STAMP_OF(f->data.slice_field)};
    if (!IS_STALE(&f->diagnosed, inputs) && !is_new)
        return VOLUTE_OK;
    diagnosis_assign(&f->diagnosis, diagnoses ? &c->diagnosis
                                              : &(diagnosis){.accepted.of[REPAIR_spikes].is_on = may_repair});
    if (diagnoses && !is_new)
        TRY(diagnose_another_frame(&f->diagnosis, &job));
    if (finds_field)
        TRY(add_found_field(f, &job));
    TRY(diagnosis_leave_out(&f->diagnosis, skipped));
    if (diagnoses || finds_field)
        stage_end(&r->driver.clock, STAGE_REPAIR, began);
    return mark_made(&f->diagnosed);
}

static volute_status mark_shots(problem *p, const volute_options *options)
{
    const char *other = p->terms.steps                                ? "--basis, --dictionary or --water-fat"
                        : options_say_temporal(options)               ? "--temporal"
                        : option(options, OPTION_COIL_IMAGES)->choice ? "--coil-images"
                        : option(options, OPTION_METHOD)->choice != METHOD_HUBER ? "--method gridding"
                                                                                 : NULL;
    if (other)
        return fail(VOLUTE_ERROR_OPTION, "--shot-phase does not go with %s", other);
    return shots_mark(p);
}

volute_status stage_correct(pipeline *r, staged_frame *f, const volute_options *options, double unit)
{
    bool may_repair = !options_say_as_is(options),
         diagnoses = may_repair && option(options, OPTION_METHOD)->choice == METHOD_HUBER;
    TRY(stage_mix(r, f, may_repair));
    TRY(ensure_mixed_maps(r));
    correction in = {.frame = f->data.scan,
                     .mix = r->calibration.mix,
                     .seen = {.view = f->data.scan.grid,
                              .clock = f->data.clock,
                              .placement = f->data.placement,
                              .screening = f->screening},
                     .asked = corrections_from(options),
                     .unit = unit};
    in.frame.maps = r->mixed_maps;
    f->hertz = in.asked.hertz;
    if (option(options, OPTION_SHOT_PHASE)->choice)
        TRY(mark_shots(&in.frame, options));
    /* The proposers expect all arms to see one image. */
    diagnoses = diagnoses && !in.frame.terms.steps;
    if (diagnoses) {
        TRY(ensure_smoothed_field(r, &in.frame.first.at));
        in.seen.smoothed = r->smoothed;
    }
    TRY(choose_repairs(r, f, &in, options, diagnoses));
    in.repairs = f->diagnosis.accepted;
    return corrected_ensure(&f->corrected, &in, &r->driver, options);
}

volute_status stage_measure(pipeline *r, staged_frame *f, const volute_options *options)
{
    calibration *c = &r->calibration;
    bool huber = option(options, OPTION_METHOD)->choice == METHOD_HUBER, as_is = options_say_as_is(options);
    TRY(stage_correct(r, f, options, 0));
    user_corrections asked = corrections_from(options);
    const stamp inputs[] = {c->source.frame,
                            STAMP_OF(c->mix),
                            STAMP_OF(asked),
                            as_is,
                            repairs_named(option(options, OPTION_SKIP_REPAIRS)->text),
                            f->corrected.problem.terms.steps,
                            huber && !as_is ? c->diagnosed.version : 0};
    bool is_needed = needs_estimate(&f->corrected.problem) || f->corrected.problem.terms.steps ||
                     (huber && (hyper_has_free(options) || isnan(option(options, OPTION_SCALE)->number)));
    if (!IS_STALE(&c->measured, inputs))
        return VOLUTE_OK;
    c->measurement = (measurement){.scale = 1};
    if (!is_needed)
        return VOLUTE_OK;
    TRY(corrected_measure(&f->corrected, &r->driver));
    c->measurement = f->corrected.measurement;
    return c->measurement.has_signal ? mark_made(&c->measured) : VOLUTE_OK;
}

static volute_status add_shots(pipeline *r, staged_frame *f, problem *p)
{
    const stamp inputs[] = {problem_stamp(p), r->calibration.measured.version};
    double began = stage_begin(&r->driver.clock);
    if (IS_STALE(&f->shots_found, inputs)) {
        TRY(shots_find_terms(
            &(calibrated_problem){p, &r->calibration.measurement, f->corrected.unit, &r->driver}, &f->shots));
        stage_end(&r->driver.clock, STAGE_MAPS, began);
        mark_made(&f->shots_found);
    }
    p->terms = f->shots;
    return VOLUTE_OK;
}

volute_status stage_maps(pipeline *r, staged_frame *f, const volute_options *options, problem *p)
{
    const coil_maps *of_group = &f->data.group_maps;
    *p = f->corrected.problem;
    if (option(options, OPTION_COIL_IMAGES)->choice) {
        p->maps = NO_MAPS;
        return VOLUTE_OK;
    }
    if (needs_estimate(p) && of_group->values.values && same_grid(of_group->grid, centre_grid(p))) {
        p->maps = *of_group;
    } else if (needs_estimate(p)) {
        TRY(corrected_estimate_maps(&f->corrected, &r->calibration.measurement, &r->driver));
        p->maps = f->corrected.estimate;
    }
    maps_assign(&f->maps, p->maps);
    return option(options, OPTION_SHOT_PHASE)->choice ? add_shots(r, f, p) : VOLUTE_OK;
}

volute_status stage_tune(pipeline *r, const staged_frame *f, const problem *p, const volute_options *options)
{
    calibration *c = &r->calibration;
    hyper given = hyper_given(options);
    const stamp inputs[] = {c->measured.version, STAMP_OF(given),
                            STAMP_OF(option(options, OPTION_SCALE)->number)};
    double began = stage_begin(&r->driver.clock);
    bool is_starved = false;
    if (!c->measured.version || !hyper_wants_tuning(options))
        return VOLUTE_OK;
    if (option(options, OPTION_COIL_IMAGES)->choice)
        return fail(VOLUTE_ERROR_OPTION, "--tune works on the combined image, and so not with --coil-images");
    if (!IS_STALE(&c->tuning, inputs))
        return VOLUTE_OK;
    TRY(tune(&r->driver.whole, p, f->corrected.unit, &c->measurement, options, r->driver.told, &c->tuned,
             &is_starved));
    if (is_starved)
        context_log(r->context, VOLUTE_LOG_WARNING, "too few samples to tune on; the automatic values stay");
    stage_end(&r->driver.clock, STAGE_TUNE, began);
    return mark_made(&c->tuning);
}

volute_status calibration_save(volute_calibration **saved, const pipeline *r, const staged_frame *f)
{
    if (!r->calibration.mixed.version)
        return fail(VOLUTE_ERROR_INPUT, "that plan has no calibration; load samples into it first");
    if (!*saved)
        TRY(ALLOCATE(*saved, 1));
    if ((*saved)->common.mixed.version != r->calibration.mixed.version) {
        map_store_free(&(*saved)->groups);
        map_store_free(&(*saved)->slices);
    }
    calibration_assign(&(*saved)->common, &r->calibration);
    const repair *field = &f->diagnosis.accepted.of[REPAIR_found_field];
    if (f->data.shares_field && field->is_on)
        TRY(map_store_add(&(*saved)->slices,
                          (group_entry){.group = slice_of(&f->data.position), .field = *field}));
    return f->data.has_group && f->corrected.estimated.version
               ? map_store_add(&(*saved)->groups,
                               (group_entry){.group = f->data.group, .maps = f->corrected.estimate})
               : VOLUTE_OK;
}

void calibration_share(const volute_calibration *saved, frame_data *data)
{
    const group_entry *group = data->has_group ? map_store_find(&saved->groups, data->group) : NULL,
                      *of_slice = data->shares_field
                                      ? map_store_find(&saved->slices, slice_of(&data->position))
                                      : NULL;
    if (group)
        maps_assign(&data->group_maps, group->maps);
    if (of_slice) {
        shared_assign(&data->slice_field.table, of_slice->field.table);
        data->slice_field = of_slice->field;
    }
}
