/* The OpenCL engine's life cycle and memory, and the table of its operations. */
#include "backend/opencl/opencl.h"

/* Each group's sums are added up one after another, so there are only as many groups as it takes to keep a
 * device busy. The number depends on the device and the shape alone, so that a frame's sums are the same in
 * any batch. */
static void share_out_reductions(opencl_engine *e)
{
    enum { MOST_EACH = 16 };
    size_t runs = divide_up(pixels_of(e->base.shape), e->device->group);
    e->each = (int)MIN(MAX(divide_up(runs * (size_t)e->base.shape.nz, busy_groups(e->device)), 1),
                       MIN(runs, MOST_EACH));
    e->groups = (int)divide_up(runs, (size_t)e->each);
}

static volute_status reserve_reductions(opencl_engine *e, int members)
{
    size_t count = (size_t)members * (size_t)e->base.shape.nz * (size_t)e->groups * SUM_COUNT;
    if (count * sizeof(cl_float) > e->sums.bytes) {
        queue_reserve(e, &e->sums, count * sizeof(cl_float));
        queue_zero(e, e->sums.memory, 0, e->sums.bytes);
    }
    queue_reserve(e, &e->totals, count / (size_t)e->groups * sizeof(cl_float));
    return grow(&e->host_sums, &e->host_sums_capacity, count, sizeof *e->host_sums);
}

static volute_status engine_create(engine **created, device *dev, image_shape shape, int threads)
{
    opencl_engine *e = NULL;
    TRY(ALLOCATE(e, 1));
    *created = &e->base;
    e->base = (engine){dev->ops, shape, threads, threads, false, NULL};
    e->device = (opencl_device *)dev;
    cl_int code = CL_SUCCESS;
    e->queue = cl.clCreateCommandQueue(e->device->context, e->device->id,
                                       dev->profiles ? CL_QUEUE_PROFILING_ENABLE : 0, &code);
    TRY(cl_check(code, "create a queue"));
    for (int id = 0; id < KERNEL_COUNT; id++) {
        e->kernels[id] = cl.clCreateKernel(e->device->program, kernel_names[id], &code);
        TRY(cl_check(code, "create a kernel"));
    }
    e->chunk = opencl_plan_chunk(dev, shape);
    share_out_reductions(e);
    opencl_choose_engine(e);
    return queue_status(e);
}

static void release_memory(engine *base, void *memory)
{
    (void)base;
    if (memory)
        cl.clReleaseMemObject(memory);
}

static void engine_destroy(engine *base)
{
    opencl_engine *e = opencl_of(base);
    if (e->queue)
        WAITING(e, cl.clFinish(e->queue));
    profile_collect(e);
    queue_forget_writes(e);
    clfft_destroy_plans(e);
    fused_destroy_tables(e);
    workspace *spaces[] = {&e->sums,
                           &e->totals,
                           &e->rows,
                           &e->columns,
                           &e->chain,
                           &e->clfft_spare,
                           &e->samples,
                           &e->results,
                           &e->spare_tiles,
                           &e->phasors[0],
                           &e->phasors[1],
                           &e->phasors[2],
                           &e->correction,
                           &e->depth_gains,
                           &e->window,
                           &e->penalties.buffer,
                           &e->stiffnesses.buffer,
                           &e->mixes.buffer};
    for (size_t i = 0; i < COUNT_OF(spaces); i++)
        workspace_free(spaces[i]);
    free(e->host_sums);
    for (int id = 0; id < KERNEL_COUNT && e->kernels[id]; id++)
        cl.clReleaseKernel(e->kernels[id]);
    if (e->queue)
        cl.clReleaseCommandQueue(e->queue);
    free(e);
}

static volute_status finish(engine *base)
{
    opencl_engine *e = opencl_of(base);
    if (!e->failed.status && queue_check(e, WAITING(e, cl.clFinish(e->queue)), "finish its work"))
        queue_forget_writes(e);
    return queue_status(e);
}

static size_t bytes_of(const engine *e, batch images)
{
    return (size_t)layers_in(images) * pixels_of(e->shape) * sizeof(cfloat);
}

static void clear(engine *e, batch out)
{
    queue_zero(opencl_of(e), out.memory, 0, bytes_of(e, out));
}

static void copy_member(engine *e, batch to, int to_member, batch from, int from_member)
{
    size_t bytes = bytes_of(e, (batch){NULL, 1, to.coils, to.depth});
    queue_copy(opencl_of(e), to.memory, (size_t)to_member * bytes, from.memory, (size_t)from_member * bytes,
               bytes);
}

static volute_status batch_create(engine *base, batch *created, int members, int coils, int depth)
{
    opencl_engine *e = opencl_of(base);
    *created = (batch){NULL, members, coils, depth};
    created->memory = queue_buffer(e, bytes_of(base, *created));
    clear(base, *created);
    TRY(reserve_reductions(e, members));
    return queue_status(e);
}

static volute_status spectra_create(engine *base, spectra *created, int padding, int count)
{
    opencl_engine *e = opencl_of(base);
    size_t bytes = bins_of(base->shape, padding) * (size_t)count * sizeof(float);
    *created = (spectra){queue_buffer(e, bytes), padding, count, 0};
    queue_zero(e, created->memory, 0, bytes);
    return queue_status(e);
}

static void upload(engine *e, batch to, const cfloat *from)
{
    queue_write(opencl_of(e), to.memory, 0, from, bytes_of(e, to));
}

static volute_status download(engine *e, batch from, cfloat *to)
{
    return queue_read(opencl_of(e), from.memory, 0, to, bytes_of(e, from));
}

static void upload_spectrum(engine *e, spectra to, int index, const float *from)
{
    size_t bytes = bins_of(e->shape, to.padding) * sizeof *from;
    queue_write(opencl_of(e), to.memory, (size_t)index * bytes, from, bytes);
}

static volute_status download_spectrum(engine *e, spectra from, int index, float *to)
{
    size_t bytes = bins_of(e->shape, from.padding) * sizeof *to;
    return queue_read(opencl_of(e), from.memory, (size_t)index * bytes, to, bytes);
}

static volute_status samples_create(engine *e, sample_rows *created, size_t count)
{
    *created = (sample_rows){queue_buffer(opencl_of(e), count * sizeof(cfloat)), 0, false};
    return queue_status(opencl_of(e));
}

static void upload_samples(engine *e, sample_rows to, const cfloat *from, size_t count)
{
    queue_write(opencl_of(e), to.memory, 0, from, count * sizeof *from);
}

static volute_status download_samples(engine *e, sample_rows from, cfloat *to, size_t count)
{
    return queue_read(opencl_of(e), from.memory, 0, to, count * sizeof *to);
}

static volute_status set_trajectory(engine *base, device_trajectory **t, device_trajectory to)
{
    opencl_trajectory *own = (opencl_trajectory *)*t;
    if (!own)
        TRY(ALLOCATE(own, 1));
    own->base = to;
    own->has_k = own->is_sorted = false;
    *t = &own->base;
    return queue_status(opencl_of(base));
}

static void trajectory_destroy(engine *base, device_trajectory *t)
{
    opencl_trajectory *own = (opencl_trajectory *)t;
    if (!own)
        return;
    (void)base;
    workspace_free(&own->k);
    workspace_free(&own->sorted);
    free(own->work.extras);
    free(own);
}

const backend opencl_backend = {
    .close = opencl_close,
    .engine_create = engine_create,
    .engine_destroy = engine_destroy,
    .finish = finish,
    .batch_create = batch_create,
    .spectra_create = spectra_create,
    .release = release_memory,
    .upload = upload,
    .download = download,
    .upload_spectrum = upload_spectrum,
    .download_spectrum = download_spectrum,
    .enlarge = opencl_enlarge,
    .point_spread = opencl_point_spread,
    .spectrum_of = opencl_spectrum_of,
    .along_z = opencl_along_z,
    .prefers_exact = opencl_prefers_exact,
    .set_trajectory = set_trajectory,
    .trajectory_destroy = trajectory_destroy,
    .adjoint = opencl_adjoint,
    .forward = opencl_forward,
    .samples_create = samples_create,
    .upload_samples = upload_samples,
    .download_samples = download_samples,
    .weigh_samples = opencl_weigh_samples,
    .filter_matrix = opencl_filter_matrix,
    .split_terms = opencl_split_terms,
    .sum_neighbours = opencl_sum_neighbours,
    .filter = opencl_filter,
    .filter_chain = opencl_filter_chain,
    .copy_member = copy_member,
    .reciprocal = opencl_reciprocal,
    .combine = opencl_combine,
    .clear = clear,
    .modulate = opencl_modulate,
    .advance = opencl_advance,
    .new_direction = opencl_new_direction,
    .balance = opencl_balance,
    .gradient = opencl_gradient,
    .line = opencl_line,
    .dot = opencl_dot,
    .newton = opencl_newton,
    .read_sums = opencl_read_sums,
    .profile = opencl_profile,
    .device_profile = opencl_device_profile,
};
