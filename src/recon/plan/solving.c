#include "recon/plan/solving.h"

#include <string.h>

#include "core/maths/reframe.h"
#include "core/options.h"
#include "recon/calibrate/noise.h"
#include "recon/plan/focus_check.h"

/* Gives the problem its penalties, describes its job, and records both in the frame's result. */
static volute_status describe(const pipeline *r, staged_frame *f, const volute_options *options,
                              bool is_movie, problem *p, solve_job *job)
{
    const calibration *c = &r->calibration;
    bool coil_images = option(options, OPTION_COIL_IMAGES)->choice;
    hyper h = hyper_wants_tuning(options) && c->measured.version
                  ? c->tuned
                  : hyper_for(&c->measurement, options, gain_of(p), coil_images && p->coils > 1);
    double scale = scale_for(&c->measurement, options, gain_of(p));
    f->has_coil_images = coil_images;
    f->is_fitted = false;
    f->result =
        (volute_result){.lambda1 = h.of[HYPER_EDGES].lambda,
                        .alpha1 = h.of[HYPER_EDGES].alpha,
                        .lambda0 = h.of[HYPER_PIXELS].lambda,
                        .alpha0 = h.of[HYPER_PIXELS].alpha,
                        .lambda_t = is_movie ? h.of[HYPER_TIME].lambda : NAN,
                        .alpha_t = is_movie ? h.of[HYPER_TIME].alpha : NAN,
                        .scale = scale,
                        .tolerance = hyper_tolerance(coil_images ? 1 : p->coils, members_in(p), options),
                        .frames_together = members_in(p),
                        .batch = 1};
    h.of[HYPER_TIME].lambda = is_movie ? h.of[HYPER_TIME].lambda : 0;
    p->penalties = penalties_for(p, h, scale / f->corrected.unit);
    *job = (solve_job){.limit = job->limit ? job->limit : (int)option(options, OPTION_ITERATIONS)->number,
                       .criterion_factor = pow(f->corrected.unit / scale, 2),
                       .stage = "image",
                       .listener = r->driver.told,
                       .tolerance = f->result.tolerance,
                       .deadline = job->deadline,
                       .relaxes = !coil_images};
    TRY(shared_create(&f->criterion, (size_t)job->limit, sizeof(double)));
    f->result.criterion = job->criterion = f->criterion.doubles;
    return VOLUTE_OK;
}

static volute_status record(const pipeline *r, staged_frame *f, const problem *p, const solve_job *job)
{
    double energy = job->energy;
    const encoding *op = &r->driver.whole.op;
    const low_rank *field = op->terms.field ? op->terms.field : op->blur.terms.field;
    volute_result *result = &f->result;
    double power = pow(r->calibration.measurement.noise / f->corrected.unit, 2), weights = 0;
    if (!r->calibration.measured.version)
        TRY(noise_estimate(p, &power));
    for (size_t i = 0; i < members_in(p); i++)
        for (size_t l = 0; l < member_of(p, i)->at.count; l++)
            weights += weight_at(&member_of(p, i)->at, l);
    f->is_fitted = true;
    f->has_diverged = job->diverged;
    result->converged = job->converged && !job->diverged;
    result->segments = field ? (int)field->terms : 0;
    result->field_error = field ? field->error : 0;
    result->noise = sqrt(power) * f->corrected.unit / f->corrected.gain;
    result->residual = job->misfit > 0 ? sqrt(job->misfit / (weights * (double)p->coils * power)) : 0;
    result->residual_share = energy > 0 ? sqrt(job->misfit / energy) : 0;
    return VOLUTE_OK;
}

static size_t values_in_member(const problem *p)
{
    return images_in(p) * voxels_in(p->grid.size);
}

/* Hands the request to the driver, within any region, and records the outcome in a frame for each problem. */
static volute_status run(pipeline *r, staged_frame *frames, const volute_options *options,
                         solve_request request, shared_array *images)
{
    const problem *p = request.problems;
    const size_t *view = frames->data.scan.grid.size;
    double began = stage_begin(&r->driver.clock);
    box region;
    if (option(options, OPTION_REGION)->present) {
        TRY(box_parse(option(options, OPTION_REGION)->text, view, &region));
        for (int axis = 0; axis < 3; axis++)
            region.first[axis] += p->grid.size[axis] / 2 - view[axis] / 2;
        request.region = &region;
    }
    /* A scale that is given states the criterion, and so do an accuracy and a tolerance of 0. */
    bool is_stated = options_say_as_is(options) || option(options, OPTION_FIELD_ACCURACY)->set ||
                     request.jobs->tolerance == 0;
    request.fidelity = is_stated ? FIELD_EXACT : FIELD_CLOSE;
    TRY(shared_create(images, (size_t)batch_members(p, request.count) * values_in_member(p), sizeof(cfloat)));
    volute_status status = driver_solve(&r->driver, &request, images->values);
    for (int i = 0; i < request.count; i++) {
        frames[i].result.iterations = request.jobs[i].iterations;
        status = status ? status : record(r, &frames[i], &p[i], &request.jobs[i]);
    }
    stage_end(&r->driver.clock, STAGE_SOLVE, began);
    return status;
}

/* Writes the user's start to *first, for the problem's coils, grid and unit. The caller frees it. */
static volute_status take_start(const staged_frame *f, const problem *p, const cfloat *start, cfloat **first)
{
    const coil_mix *m = &f->corrected.mix;
    const size_t *view = f->data.scan.grid.size, images = images_in(p), pixels = voxels_in(view);
    SCOPED cfloat *mixed = NULL;
    TRY(ALLOCATE(mixed, images * pixels));
    mix_coils(f->has_coil_images ? m->mix.values : NULL, images, m->coils, start, pixels,
              1 / f->corrected.unit, mixed, 1);
    if (!(total_power(mixed, images * pixels) < 1e30))
        return fail(VOLUTE_ERROR_INPUT,
                    "the starting image is not finite, or is far too large for these samples");
    TRY(ALLOCATE(*first, values_in_member(p)));
    reframe(mixed, view, *first, p->grid.size, images, sizeof *mixed, PAD_WITH_ZEROS);
    return VOLUTE_OK;
}

static volute_status pose(pipeline *r, staged_frame *f, const volute_options *options, problem *p,
                          solve_job *job)
{
    *job = (solve_job){0};
    TRY(stage_measure(r, f, options));
    TRY(stage_maps(r, f, options, p));
    TRY(stage_tune(r, f, p, options));
    return describe(r, f, options, false, p, job);
}

volute_status solve_frame(pipeline *r, staged_frame *f, const volute_options *options, const cfloat *start)
{
    SCOPED cfloat *first = NULL;
    problem p;
    solve_job job;
    TRY(pose(r, f, options, &p, &job));
    if (start)
        TRY(take_start(f, &p, start, &first));
    /* The user's start says nothing beyond the view. */
    bool has_outside = start && same_size(p.grid.size, f->data.scan.grid.size);
    TRY(run(
        r, f, options,
        (solve_request){.problems = &p, .jobs = &job, .count = 1, .start = first, .has_outside = has_outside},
        &f->images));
    return check_focus(r, f, options, true);
}

/* The problems of a batch may differ only in their members, maps and penalties. */
static bool go_together(problem a, problem b)
{
    bool both_or_neither = has_maps(&a) == has_maps(&b);
    a.maps = b.maps;
    a.first = b.first;
    a.readout = b.readout;
    return both_or_neither && problem_stamp(&a) == problem_stamp(&b);
}

volute_status solve_batch(pipeline *r, staged_frame *frames, size_t count, const volute_options *options)
{
    problem problems[MAX_PROBLEMS];
    solve_job jobs[MAX_PROBLEMS];
    SCOPED_ARRAY(images);
    for (size_t i = 0; i < count; i++)
        TRY(pose(r, &frames[i], options, &problems[i], &jobs[i]));
    for (size_t first = 0, end = 1; first < count; first = end++) {
        size_t each = values_in_member(&problems[first]);
        while (end < count && go_together(problems[first], problems[end]))
            end++;
        TRY(run(
            r, frames + first, options,
            (solve_request){.problems = problems + first, .jobs = jobs + first, .count = (int)(end - first)},
            &images));
        for (size_t i = first; i < end; i++) {
            TRY(shared_copy(&frames[i].images, images.values + (i - first) * each, each, sizeof(cfloat)));
            frames[i].result.batch = end - first;
            TRY(check_focus(r, &frames[i], options, i == first));
        }
    }
    return VOLUTE_OK;
}

/* All frames have one unit. The scale puts bright pixels at 255, so in this unit they are near 4. */
static volute_status pose_movie(pipeline *r, const movie_job *job, const volute_options *options,
                                problem *movie)
{
    double unit = exp2(rint(log2(64 * r->calibration.measurement.scale)));
    problem like;
    for (size_t i = 0; i < job->count; i++)
        TRY(stage_correct(r, job->frames[i], options, unit));
    TRY(stage_maps(r, job->frames[job->count - 1], options, &like));
    for (size_t i = 0; i < job->count; i++) {
        const problem *own = &job->frames[i]->corrected.problem;
        SCOPED_ARRAY(zeros);
        like.first = own->first;
        /* A frame that was dropped says nothing, and must not darken its neighbours. */
        if (!options_say_as_is(options) && !has_signal(own)) {
            TRY(shared_create(&zeros, own->first.at.count, sizeof(float)));
            like.first.at.weights = zeros;
        }
        TRY(i ? problem_add_member(movie, &like.first) : problem_copy(movie, &like));
        maps_assign(&job->frames[i]->maps, like.maps);
    }
    return VOLUTE_OK;
}

volute_status tune_movie(pipeline *r, const movie_job *job, const volute_options *options)
{
    SCOPED_BY(problem_free) problem movie = {0};
    TRY(pose_movie(r, job, options, &movie));
    return stage_tune(r, job->frames[0], &movie, options);
}

/* Returns the new image's share in frame i of the overlap. A window is worst at its ends, so only the middle
 * half is a mixture. */
static double new_share(size_t i, size_t overlap)
{
    return overlap ? clamp(2 * (((double)i + 0.5) / (double)overlap - 0.5) + 0.5, 0, 1) : 1;
}

/* The frame's result is that of the solve which has the larger share in its image. */
static volute_status take_solution(staged_frame *f, const staged_frame *solved, const cfloat *image,
                                   size_t count, double share)
{
    SCOPED_ARRAY(blend);
    share = f->images.values ? share : 1;
    TRY(shared_copy(&blend, image, count, sizeof *image));
    for (size_t i = 0; share < 1 && i < count; i++)
        blend.values[i] = cadd(cscale(f->images.values[i], 1 - share), cscale(image[i], share));
    shared_assign(&f->images, blend);
    if (share >= 0.5) {
        shared_assign(&f->criterion, solved->criterion);
        f->result = solved->result;
        f->has_coil_images = solved->has_coil_images;
        f->has_diverged = solved->has_diverged;
        f->is_fitted = true;
    }
    return VOLUTE_OK;
}

volute_status solve_movie(pipeline *r, const movie_job *job, const volute_options *options)
{
    SCOPED_BY(problem_free) problem movie = {0};
    SCOPED cfloat *start = NULL;
    SCOPED_ARRAY(images);
    staged_frame *last = job->frames[job->count - 1];
    solve_job steps = {.limit = job->limit, .deadline = job->deadline};
    TRY(pose_movie(r, job, options, &movie));
    TRY(describe(r, last, options, true, &movie, &steps));
    movie.penalties.is_cyclic = job->is_cyclic;
    shared_assign(&movie.penalties.anchor, job->anchor);

    size_t each = values_in_member(&movie);
    const cfloat *latest = job->anchor.values;
    if (job->warm)
        TRY(ALLOCATE(start, job->count * each));
    for (size_t i = 0; start && i < job->count; i++) {
        latest = job->frames[i]->images.values ? job->frames[i]->images.values : latest;
        if (latest)
            memcpy(start + i * each, latest, each * sizeof *start);
    }
    TRY(run(r, last, options, (solve_request){.problems = &movie, .jobs = &steps, .count = 1, .start = start},
            &images));
    for (size_t i = 0; i < job->count; i++)
        TRY(take_solution(job->frames[i], last, images.values + i * each, each, new_share(i, job->overlap)));
    /* The few iterations of a live step leave too rough an image to tell blur from. */
    for (size_t i = 0; i < job->count && !job->limit; i++)
        TRY(check_focus(r, job->frames[i], options, i == 0));
    return VOLUTE_OK;
}
