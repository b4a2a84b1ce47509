#include "recon/repair/repair_found_field.h"

#include "core/maths/reframe.h"
#include "recon/calibrate/focus.h"
#include "recon/fitted.h"

/* Without a dwell time, the map is in cycles for each sample. */
static double dwell_of(const evidence *seen)
{
    return seen->clock.dwell_seconds > 0 ? seen->clock.dwell_seconds : 1;
}

static volute_status solve_weakly(driver *d, problem p, double scale, hyper usual, cfloat *image)
{
    hyper_pair edges = usual.of[HYPER_EDGES], pixels = usual.of[HYPER_PIXELS];
    solve_job job = {.limit = FOCUS_ITERATIONS,
                     .criterion_factor = 1,
                     .stage = "field",
                     .listener = d->told,
                     .tolerance = 1e-9,
                     .relaxes = true};
    p.penalties = penalties_for(&p,
                                (hyper){{{FOCUS_EDGES * edges.lambda * edges.alpha, 1e6},
                                         {FOCUS_PIXELS * pixels.lambda * pixels.alpha, 1e6}}},
                                scale);
    return driver_solve(
        d, &(solve_request){.problems = &p, .jobs = &job, .count = 1, .fidelity = FIELD_ROUGH}, image);
}

volute_status field_by_focusing(repair *found, driver *d, const problem *p, double unit, const measurement *m,
                                const evidence *seen)
{
    double scale = scale_for(m, NULL, p->maps.gain) / unit, fall = 0;
    readout_set by_sample = p->first.at;
    time_profile profile;
    SCOPED cfloat *image = NULL;
    by_sample.times = NO_ARRAY;
    if (p->grid.size[2] > 1 && !is_stack(p))
        return fail(VOLUTE_ERROR_OPTION, "--field-map auto focuses plane by plane, and this is a 3D "
                                         "trajectory; give two echoes, or a map");
    if (!p->readout || !time_profile_find(&profile, p, &by_sample))
        return fail(VOLUTE_ERROR_OPTION, "--field-map auto can focus only arms that each run once from the "
                                         "centre of k-space to its edge, or back; give two echoes, or a map");
    TRY(ALLOCATE(image, images_in(p) * voxels_in(p->grid.size)));
    TRY(solve_weakly(d, *p, scale, hyper_for(m, NULL, p->maps.gain, false), image));
    reframe(image, p->grid.size, image, seen->view.size, 1, sizeof *image, PAD_WITH_ZEROS);
    TRY(shared_create(&found->table, voxels_in(seen->view.size), sizeof(float)));
    TRY(focus_find_field(&(blurred_view){image, seen->view.size, 1 / scale, &profile}, d->whole.on.threads,
                         found->table.reals, &fall));
    for (size_t i = 0; i < voxels_in(seen->view.size); i++)
        found->table.reals[i] = (float)(found->table.reals[i] / dwell_of(seen));
    found->is_on = fall > LEAST_FOCUS_GAIN;
    found->values[0] = 0;
    found->values[1] = profile.times[0];
    return VOLUTE_OK;
}

/* A map from focusing is too rough to undo the phase at the echo time, so its clock starts at k = 0, which is
 * at the sample that the repair's second value counts. */
static volute_status set_times(const repair *r, draft *d)
{
    readout_set *at = &d->problem.first.at;
    double first = r->values[0] != 0 ? d->seen->clock.first_seconds : -r->values[1] * dwell_of(d->seen);
    at->period = arm_length(&d->problem);
    TRY(shared_create(&at->times, at->period, sizeof(double)));
    for (size_t i = 0; i < at->period; i++)
        at->times.doubles[i] = first + (double)i * dwell_of(d->seen);
    return VOLUTE_OK;
}

static volute_status apply(const repair *r, draft *d)
{
    field_map *field = &d->problem.field;
    bool in_hertz = d->seen->clock.dwell_seconds > 0;
    double low = INFINITY, high = -INFINITY, unit = in_hertz ? 1 : (double)arm_length(&d->problem);
    if (!r->table.reals)
        return finding_add(&d->findings, (volute_finding){.kind = "no-field"},
                           "found no off-resonance that was worth correcting");
    if (!d->problem.first.at.period)
        TRY(set_times(r, d));
    shared_assign(&field->hertz, r->table);
    field->grid = d->seen->view;
    for (size_t i = 0; i < voxels_in(field->grid.size); i++) {
        low = MIN(low, unit * r->table.reals[i]);
        high = MAX(high, unit * r->table.reals[i]);
    }
    return finding_add(&d->findings, (volute_finding){.kind = "found-field", .values = {low, high}},
                       "found off-resonance from %.3g to %.3g %s, %s", low, high,
                       in_hertz ? "Hz" : "cycles over the readout",
                       r->values[0] != 0 ? "from the echoes" : "by focusing");
}

const repair_kind found_field_repair = {.name = "found-field", .apply = apply};
