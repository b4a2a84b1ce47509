/* From the caller's samples to a solve, and from its results back to the caller's coils, size and units. */
#include <string.h>

#include "core/footprint.h"
#include "core/memory.h"
#include "core/options.h"
#include "core/reframe.h"
#include "recon/operator/buffers.h"
#include "recon/plan/state.h"

static volute_status mix(volute_plan *plan, void *argument)
{
    (void)argument;
    return plan_ensure_mix(plan, plan->expects_repairs);
}

volute_status volute_plan_load(volute_plan *plan, const volute_complex *samples, size_t coils)
{
    TRY(inputs_set_samples(&plan->in, samples, coils,
                           plan->keeps_calibration ? plan->calibration.coils.coils : 0));
    plan->caution_count = 0;
    const plan_inputs *in = &plan->in;
    volume_job job = {in->size,
                      in->maps.values ? coils : 1,
                      coils,
                      in->count,
                      1,
                      true,
                      in->maps.values != NULL,
                      field_is_set(&in->field)};
    TRY(check_volume_fits(&job, NULL, false));
    return plan_run(plan, mix, NULL);
}

typedef struct {
    const volute_options *options;
    const cfloat *start;
    const volute_result *result; /* if `start` is a solution already */
    double unit;                 /* of that solution */
} errand;

static volute_status take_start(const volute_plan *plan, const errand *job, size_t images, cfloat **first)
{
    const coil_mix *m = &plan->calibration.coils;
    const size_t *grid = plan->corrected.in_force.grid, *size = plan->in.size;
    bool each_coil = option(job->options, OPTION_COIL_IMAGES)->choice;
    size_t pixels = inputs_pixels(&plan->in);
    SCOPED cfloat *mixed = NULL;
    TRY(ALLOCATE(mixed, images * pixels));
    mix_coils(each_coil ? m->mix : NULL, images, each_coil ? m->coils : 1, job->start, pixels,
              1 / plan->frame.unit, mixed, plan->threads);
    if (!(total_power(mixed, images * pixels) < 1e30))
        return fail(VOLUTE_ERROR_INPUT,
                    "the starting image is not finite, or is far too large for these samples");
    TRY(ALLOCATE(*first, images * voxels_in(grid)));
    reframe(mixed, size, *first, grid, images, sizeof *mixed, PAD_WITH_ZEROS);
    return VOLUTE_OK;
}

static volute_status make_image(volute_plan *plan, void *argument)
{
    errand *job = argument;
    const size_t *grid = plan->corrected.in_force.grid;
    SCOPED cfloat *first = NULL;
    TRY(plan_ensure_calibration(plan, job->options));
    size_t images = option(job->options, OPTION_COIL_IMAGES)->choice ? plan->frame.coils : 1;
    release(&plan->solution);
    TRY(ALLOCATE(plan->solution, images * voxels_in(grid)));
    if (job->start)
        TRY(take_start(plan, job, images, &first));
    if (option(job->options, OPTION_METHOD)->choice == METHOD_GRIDDING)
        return plan_grid(plan, job->options, plan->solution);
    return plan_minimise(plan, job->options, first, plan->solution);
}

static void describe_coils(volute_plan *plan)
{
    const coil_mix *m = &plan->calibration.coils;
    plan->result.samples = plan->in.count;
    plan->result.coils = m->coils;
    plan->result.virtual_coils = m->kept;
    plan->result.compression_loss = m->loss;
    plan->result.whitened = m->coils > 1 && !isnan(m->noise_power);
    plan->result_is_final = true;
}

static volute_status give_image(const volute_plan *plan, cfloat *image)
{
    const coil_mix *m = &plan->calibration.coils;
    bool each_coil = plan->solution_has_coils;
    size_t pixels = inputs_pixels(&plan->in), images = each_coil ? m->kept : 1;
    SCOPED cfloat *cropped = NULL;
    if (!same_size(plan->corrected.in_force.grid, plan->in.size)) {
        TRY(ALLOCATE(cropped, images * pixels));
        reframe(plan->solution, plan->corrected.in_force.grid, cropped, plan->in.size, images, sizeof *image,
                PAD_WITH_ZEROS);
    }
    const cfloat *in_view = cropped ? cropped : plan->solution;
    float largest = 0;
    for (size_t i = 0; i < images * pixels; i++)
        largest = MAX(largest, MAX(fabsf(in_view[i].re), fabsf(in_view[i].im)));
    if (largest * plan->frame.unit > 3e38 / (double)images)
        return fail(VOLUTE_ERROR_INPUT, "the image's values are too large for single precision");
    mix_coils(each_coil ? m->unmix : NULL, each_coil ? m->coils : 1, images, in_view, pixels,
              plan->frame.unit, image, plan->threads);
    return VOLUTE_OK;
}

static volute_status run_errand(volute_plan *plan, plan_task *task, errand *job, cfloat *image)
{
    const volute_options *options = job->options;
    if (!plan->in.samples.values)
        return fail(VOLUTE_ERROR_INPUT, "the plan has no samples; call volute_plan_load first");
    plan->threads = (int)option_number_or(options, OPTION_THREADS, plan->threads);
    plan->finding_count = 0;
    plan->solved = 0;
    plan->is_adopted = false;
    plan->solution_has_coils = option(options, OPTION_COIL_IMAGES)->choice;
    volute_status status = plan_run(plan, task, job);
    describe_coils(plan);
    if (status == VOLUTE_OK) {
        plan_list_findings(plan, options);
        status = give_image(plan, image);
    }
    plan->has_diverged = false;
    return status;
}

volute_status volute_plan_solve(volute_plan *plan, const volute_options *options, const volute_complex *start,
                                volute_complex *image)
{
    return run_errand(plan, make_image, &(errand){options, start, NULL, 1}, image);
}

/* The plan's times stay, since they are all that it has spent since the frame before. */
static void adopt_result(volute_result *to, const volute_result *from)
{
    volute_result own = *to;
    *to = *from;
    to->plan_seconds = own.plan_seconds;
    to->psf_seconds = own.psf_seconds;
    to->adjoint_seconds = own.adjoint_seconds;
    to->scale_seconds = own.scale_seconds;
    to->maps_seconds = own.maps_seconds;
    to->solve_seconds = own.solve_seconds;
    to->tune_seconds = own.tune_seconds;
    to->repair_seconds = own.repair_seconds;
}

static volute_status adopt_image(volute_plan *plan, void *argument)
{
    errand *job = argument;
    TRY(plan_ensure_frame(plan, job->options));
    if (!option(job->options, OPTION_COIL_IMAGES)->choice)
        TRY(plan_ensure_maps(plan));
    size_t count = plan_joint_values(plan, job->options);
    double factor = job->unit / plan->frame.unit;
    release(&plan->solution);
    TRY(ALLOCATE(plan->solution, count));
    for (size_t i = 0; i < count; i++)
        plan->solution[i] = cscale(job->start[i], factor);
    plan->is_adopted = true;
    adopt_result(&plan->result, job->result);
    plan->solved = plan->in.samples.version;
    plan->solved_transform = plan->frame.h->version;
    return VOLUTE_OK;
}

volute_status plan_adopt_solution(volute_plan *plan, const volute_options *options, const cfloat *solution,
                                  double unit, const volute_result *result, cfloat *image)
{
    return run_errand(plan, adopt_image, &(errand){options, solution, result, unit}, image);
}

volute_status volute_plan_maps(const volute_plan *plan, volute_complex *maps)
{
    const coil_mix *m = &plan->calibration.coils;
    const cfloat *given = plan->in.maps.values;
    size_t pixels = inputs_pixels(&plan->in);
    bool has_estimate = plan->maps.own && plan->maps.loaded == plan->in.samples.version;
    if (!plan->in.samples.values || (m->kept > 1 && !given && !has_estimate))
        return fail(VOLUTE_ERROR_INPUT, "there are no maps yet; they come with the first combined image");
    if (given) {
        memcpy(maps, given, m->coils * pixels * sizeof *maps);
    } else if (m->kept > 1) {
        SCOPED cfloat *cropped = NULL;
        SCOPED cfloat *enlarged = NULL;
        const cfloat *whole = plan->maps.own;
        if (plan->maps.in_use.coarse.values)
            TRY(maps_on_host(&plan->maps.in_use, shape_for(plan->maps.size), plan->threads, &enlarged,
                             &whole));
        TRY(ALLOCATE(cropped, m->kept * pixels));
        reframe(whole, plan->maps.size, cropped, plan->in.size, m->kept, sizeof *maps, PAD_WITH_ZEROS);
        mix_coils(m->unmix, m->coils, m->kept, cropped, pixels, 1, maps, plan->threads);
    } else {
        for (size_t i = 0; i < m->coils * pixels; i++)
            maps[i] = m->unmix ? m->unmix[i / pixels] : (cfloat){1, 0};
    }
    return VOLUTE_OK;
}

/* Writes H times the solution. An image that the fit does not have, since it was adopted or its device has
 * failed, goes through the coils on the host, and so needs no G. */
static volute_status predict(volute_plan *plan, void *argument)
{
    cfloat *samples = argument;
    const fit *f = &plan->on_device.fit;
    if (!plan->is_adopted && f->op)
        return f->op->forward(f->op, f->x.f, samples);
    TRY(plan_set_transform(plan, plan->corrected.in_force.grid, &plan->sampling, plan->corrected.field,
                           true));
    plan->solved_transform = plan->on_device.h.version;
    fourier *h = plan->frame.h;
    const cfloat *maps = NULL;
    size_t pixels = voxels_of(h->e->shape);
    SCOPED cfloat *enlarged = NULL;
    if (!plan->solution_has_coils)
        TRY(maps_on_host(&plan->maps.in_use, h->e->shape, plan->threads, &enlarged, &maps));
    SCOPED cfloat *seen = NULL;
    TRY(ALLOCATE(seen, pixels));
    for (size_t c = 0; c < plan->frame.coils; c++) {
        for (size_t i = 0; i < pixels; i++)
            seen[i] = maps ? cmul(maps[c * pixels + i], plan->solution[i]) : plan->solution[c * pixels + i];
        h->e->ops->upload(h->e, h->scratch, seen);
        TRY(fourier_forward(h, h->scratch, samples + c * plan->in.count));
    }
    return VOLUTE_OK;
}

volute_status volute_plan_residual(const volute_plan *plan, volute_complex *residual)
{
    const coil_mix *m = &plan->calibration.coils;
    const corrected *c = &plan->corrected;
    size_t count = plan->in.count;
    if (!plan->in.samples.values || plan->solved != plan->in.samples.version ||
        (plan->on_device.e && plan->solved_transform != plan->on_device.h.version))
        return fail(VOLUTE_ERROR_INPUT,
                    "there is no residual; it comes right after a solve by the method huber");
    SCOPED cfloat *left = NULL;
    TRY(ALLOCATE(left, m->kept * count));
    /* A move to another device changes nothing that the caller can see of the plan. */
    volute_plan *movable = (volute_plan *)plan;
    volute_result result = plan->result;
    volute_status status = plan_run(movable, predict, left);
    movable->result = result;
    movable->result_is_final = true;
    TRY(status);
    for (size_t at = 0; at < m->kept * count; at++)
        left[at] = c->sampling.trust && c->sampling.trust[at % count] == 0
                       ? (cfloat){0, 0}
                       : cadd(c->samples[at], cscale(left[at], -1));
    mix_coils(m->unmix, m->coils, m->kept, left, count, c->unit / c->gain, residual, plan->threads);
    return VOLUTE_OK;
}
