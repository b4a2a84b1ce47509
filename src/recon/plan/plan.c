#include "recon/plan/plan.h"

#include "backend/buffers.h"
#include "core/footprint.h"
#include "core/options.h"
#include "recon/plan/gridded.h"
#include "recon/plan/inputs.h"
#include "recon/plan/outputs.h"
#include "recon/plan/solving.h"
#include "recon/plan/warnings.h"

/* A plan can change its mind about these from one load to the next. */
static void take_options(volute_plan *plan, const volute_options *options)
{
    pipeline_configure(&plan->pipeline, options);
    plan->expects_huber = option(options, OPTION_METHOD)->choice == METHOD_HUBER;
    plan->expects_repairs = !options_say_as_is(options);
}

volute_status plan_create_empty(volute_plan **plan, volute_context *context, const volute_options *options)
{
    TRY(ALLOCATE(*plan, 1));
    (*plan)->shown = &(*plan)->own;
    pipeline_begin(&(*plan)->pipeline, context);
    take_options(*plan, options);
    return VOLUTE_OK;
}

volute_status volute_plan_create(volute_plan **plan, volute_context *context, int dimensions,
                                 const size_t *size, const float *k, size_t count,
                                 const volute_options *options)
{
    TRY(plan_create_empty(plan, context, options));
    frame_data *in = &(*plan)->own.data;
    volute_status status = inputs_set_size(in, dimensions, size);
    status = status ? status
                    : check_volume_fits(&(volume_job){in->scan.grid.size, 1, 1, count, 1, true, false, false},
                                        options, false);
    status = status ? status : volute_plan_set_trajectory(*plan, k, count);
    if (status != VOLUTE_OK) {
        volute_plan_destroy(*plan);
        *plan = NULL;
    }
    return status;
}

void volute_plan_destroy(volute_plan *plan)
{
    if (!plan)
        return;
    pipeline_free(&plan->pipeline);
    staged_free(&plan->own);
    free(plan);
}

/* Ends a call that is no solve. The result then has only the device and the times. */
static volute_status end_call(volute_plan *plan, volute_status status)
{
    plan->result = (volute_result){0};
    pipeline_describe(&plan->pipeline, &plan->result);
    return status;
}

static void forget_samples(volute_plan *plan)
{
    frame_data *in = &plan->own.data;
    staged_reset(&plan->own);
    shared_release(&in->scan.first.samples);
    shared_release(&in->findings);
    shared_release(&in->group_maps.values);
    shared_release(&in->slice_field.table);
    in->has_group = in->shares_field = false;
    in->slice_field.is_on = false;
}

/* This is the problem of one coil on the plan's trajectory, as it was given. */
static problem bare_problem(const volute_plan *plan, bool with_field)
{
    const problem *scan = &plan->own.data.scan;
    problem p = {.grid = scan->grid,
                 .transform = plan->pipeline.transform,
                 .coils = 1,
                 .maps = NO_MAPS,
                 .first.at = scan->first.at};
    p.field = with_field ? scan->field : p.field;
    p.field.accuracy = plan->pipeline.field_accuracy;
    return p;
}

volute_status volute_plan_set_trajectory(volute_plan *plan, const float *k, size_t count)
{
    solver *s = &plan->pipeline.driver.whole;
    volute_status status = VOLUTE_OK;
    TRY(inputs_set_trajectory(&plan->own.data, k, count));
    terms_assign(&plan->own.data.scan.terms, (signal_terms){0});
    forget_samples(plan);
    problem p = bare_problem(plan, false);
    bool needs_psf = plan->expects_huber && !has_field(&plan->own.data.scan);
    WITH_FALLBACK(&plan->pipeline, status, needs_psf ? solver_set_normal(s, &p, 1) : solver_place(s, &p, 1));
    return end_call(plan, status);
}

volute_status volute_plan_set_readout(volute_plan *plan, size_t readout)
{
    return inputs_set_readout(&plan->own.data, readout);
}

volute_status volute_plan_set_voxel(volute_plan *plan, const double *voxel)
{
    return inputs_set_voxel(&plan->own.data, voxel);
}

volute_status volute_plan_set_weights(volute_plan *plan, const float *weights)
{
    return inputs_set_weights(&plan->own.data, weights);
}

volute_status volute_plan_set_field(volute_plan *plan, const float *hertz, const float *r2star,
                                    size_t readout, double first_seconds, double dwell_seconds)
{
    return inputs_set_field(&plan->own.data, hertz, r2star, readout, first_seconds, dwell_seconds);
}

volute_status volute_plan_set_maps(volute_plan *plan, const volute_complex *maps, size_t coils)
{
    forget_samples(plan);
    return inputs_set_maps(&plan->own.data, maps, coils);
}

volute_status volute_plan_set_noise(volute_plan *plan, const volute_complex *covariance, size_t coils)
{
    TRY(inputs_set_noise(&plan->own.data, covariance, coils));
    forget_samples(plan);
    return VOLUTE_OK;
}

static volute_status finish_loading(volute_plan *plan)
{
    volute_status status = stage_mix(&plan->pipeline, &plan->own, plan->expects_repairs);
    if (status != VOLUTE_OK)
        forget_samples(plan);
    return end_call(plan, status);
}

volute_status volute_plan_load(volute_plan *plan, const volute_complex *samples, size_t coils)
{
    SCOPED_BY(frame_free) frame_data next = {0};
    const problem *p = &next.scan;
    TRY(frame_copy(&next, &plan->own.data));
    TRY(inputs_set_samples(&next, samples, coils));
    TRY(check_volume_fits(&(volume_job){p->grid.size, has_maps(p) ? coils : 1, coils, p->first.at.count, 1,
                                        true, has_maps(p), has_field(p)},
                          NULL, false));
    forget_samples(plan);
    TRY(problem_copy(&plan->own.data.scan, p));
    return finish_loading(plan);
}

volute_status volute_plan_load_scan_calibrated(volute_plan **plan, volute_context *context,
                                               const volute_scan *scan, size_t frame,
                                               const volute_options *options, const volute_calibration *saved)
{
    SCOPED_BY(frame_free) frame_data data = {0};
    TRY(frame_read(&data, scan, frame, options));
    if (saved)
        calibration_share(saved, &data);
    if (!*plan || (*plan)->pipeline.context != context ||
        !same_grid((*plan)->own.data.scan.grid, data.scan.grid)) {
        volute_plan_destroy(*plan);
        TRY(plan_create_empty(plan, context, options));
    }
    take_options(*plan, options);
    if (saved)
        TRY(pipeline_keep(&(*plan)->pipeline, &saved->common));
    staged_reset(&(*plan)->own);
    TRY(frame_copy(&(*plan)->own.data, &data));
    return finish_loading(*plan);
}

volute_status volute_plan_load_scan(volute_plan **plan, volute_context *context, const volute_scan *scan,
                                    size_t frame, const volute_options *options)
{
    return volute_plan_load_scan_calibrated(plan, context, scan, frame, options, NULL);
}

volute_status volute_plan_keep_calibration(volute_plan *plan, const volute_plan *from)
{
    if (from)
        TRY(pipeline_keep(&plan->pipeline, &from->pipeline.calibration));
    if (from && from != plan)
        forget_samples(plan);
    plan->pipeline.keeps_calibration = from != NULL;
    return VOLUTE_OK;
}

volute_status volute_calibration_save(volute_calibration **saved, const volute_plan *plan)
{
    return calibration_save(saved, &plan->pipeline, plan->shown);
}

void volute_plan_set_progress(volute_plan *plan, volute_progress_fn *progress, void *user)
{
    plan->pipeline.driver.told = (listener){progress, user};
}

volute_status plan_solve(volute_plan *plan, staged_frame *f, const volute_options *options,
                         const cfloat *start)
{
    pipeline *r = &plan->pipeline;
    bool grids = option(options, OPTION_METHOD)->choice == METHOD_GRIDDING;
    volute_status status = VOLUTE_OK;
    f->is_fitted = false;
    f->result = (volute_result){0};
    shared_release(&f->findings);
    shared_release(&f->on_focus);
    WITH_FALLBACK(r, status, grids ? grid_frame(r, f, options) : solve_frame(r, f, options, start));
    return status;
}

static void show_result(volute_plan *plan, const staged_frame *f)
{
    const coil_mix *m = &f->corrected.mix;
    plan->shown = f;
    plan->result = f->result;
    plan->result.samples = frame_samples(&f->data);
    plan->result.coils = m->coils;
    plan->result.virtual_coils = m->kept;
    plan->result.compression_loss = m->loss;
    plan->result.whitened = m->coils > 1 && !isnan(m->noise_power);
    pipeline_describe(&plan->pipeline, &plan->result);
    plan->pipeline.driver.clock = (stage_clock){0};
}

volute_status plan_show(volute_plan *plan, staged_frame *f, const volute_options *options, cfloat *image)
{
    show_result(plan, f);
    TRY(list_findings(&plan->pipeline, f, options));
    return output_image(f, plan->pipeline.driver.whole.on.threads, image);
}

volute_status volute_plan_solve(volute_plan *plan, const volute_options *options, const volute_complex *start,
                                volute_complex *image)
{
    if (!plan->own.data.scan.first.samples.values)
        return fail(VOLUTE_ERROR_INPUT, "the plan has no samples; call volute_plan_load first");
    pipeline_set_threads(&plan->pipeline, options);
    volute_status status = plan_solve(plan, &plan->own, options, start);
    if (status != VOLUTE_OK)
        show_result(plan, &plan->own);
    return status ? status : plan_show(plan, &plan->own, options, image);
}

const volute_result *volute_plan_result(const volute_plan *plan)
{
    return &plan->result;
}

const volute_finding *volute_plan_finding(const volute_plan *plan, size_t index)
{
    return finding_at(plan->shown->findings, index);
}

volute_status volute_plan_maps(const volute_plan *plan, volute_complex *maps)
{
    return output_maps(plan->shown, plan->pipeline.driver.whole.on.threads, maps);
}

volute_status volute_plan_field(const volute_plan *plan, float *hertz)
{
    return output_field(plan->shown, hertz);
}

volute_status volute_plan_trajectory(const volute_plan *plan, float *k)
{
    return output_trajectory(plan->shown, k);
}

/* The work on the device, and a move to another, change nothing that the caller can see of the plan. */
volute_status volute_plan_residual(const volute_plan *plan, volute_complex *residual)
{
    pipeline *r = (pipeline *)&plan->pipeline;
    stage_clock before = r->driver.clock;
    volute_status status = VOLUTE_OK;
    WITH_FALLBACK(r, status, output_residual(plan->shown, &r->driver.whole, residual));
    r->driver.clock = before;
    return status;
}

const volute_profile_entry *volute_plan_profile(volute_plan *plan, size_t index)
{
    engine *e = plan->pipeline.driver.whole.op.e;
    return e && e->ops->profile ? e->ops->profile(e, index) : NULL;
}

typedef enum { FORWARD, ADJOINT_OF_H, POINT_SPREAD } operation;

static volute_status apply(solver *s, const problem *p, operation what, const cfloat *in, cfloat *out)
{
    TRY(solver_encode(s, p, 1));
    SCOPED_BY(scoped_batch_free) scoped_batch room = {s->op.e, NO_BATCH};
    if (what == POINT_SPREAD)
        return trajectory_full_psf(&s->op.transforms.at->path, room.e, out);
    TRY(batch_ensure(room.e, &room.images, 1, 1));
    if (what == FORWARD)
        room.e->ops->upload(room.e, room.images, in);
    TRY(what == FORWARD ? encoding_forward(&s->op, 0, room.images, out)
                        : encoding_adjoint(&s->op, 0, in, NULL, room.images));
    return what == FORWARD ? VOLUTE_OK : room.e->ops->download(room.e, room.images, out);
}

static volute_status operate(volute_plan *plan, operation what, const cfloat *in, cfloat *out)
{
    problem p = bare_problem(plan, what != POINT_SPREAD);
    volute_status status = VOLUTE_OK;
    WITH_FALLBACK(&plan->pipeline, status, apply(&plan->pipeline.driver.whole, &p, what, in, out));
    return end_call(plan, status);
}

volute_status volute_plan_forward(volute_plan *plan, const volute_complex *image, volute_complex *samples)
{
    return operate(plan, FORWARD, image, samples);
}

volute_status volute_plan_adjoint(volute_plan *plan, const volute_complex *samples, volute_complex *image)
{
    return operate(plan, ADJOINT_OF_H, samples, image);
}

volute_status volute_plan_psf(volute_plan *plan, volute_complex *psf)
{
    return operate(plan, POINT_SPREAD, NULL, psf);
}
