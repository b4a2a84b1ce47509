/* The OpenCL engine's life cycle and memory, and the table of its operations. */
#include <string.h>

#include "backend/opencl/opencl.h"

static void share_out_reductions(opencl_engine *e)
{
    /* There are enough groups to fill the device, and few enough for one group to add up. */
    size_t runs = divide_up(pixels_of(e->base.shape), e->device->group);
    e->each = (int)divide_up(runs, 8 * (size_t)MAX(e->device->base.info.compute_units, 1));
    e->groups = (int)divide_up(runs, (size_t)e->each);
}

static void reserve_reductions(opencl_engine *e, batch images)
{
    size_t bytes = (size_t)planes_in(e->base.shape, images) * (size_t)e->groups * sizeof(cl_float8);
    workspace *lists[] = {&e->gradient_sums, &e->dot_sums, &e->line_sums};
    for (size_t i = 0; i < COUNT_OF(lists) && bytes > lists[i]->bytes; i++) {
        queue_reserve(e, lists[i], bytes);
        queue_zero(e, lists[i]->memory, 0, lists[i]->bytes);
    }
    queue_reserve(e, &e->totals, (size_t)images.members * SUM_COUNT * sizeof(cl_float));
}

static volute_status engine_create(engine **created, device *dev, image_shape shape, int threads)
{
    opencl_engine *e = NULL;
    TRY(ALLOCATE(e, 1));
    *created = &e->base;
    e->base = (engine){dev->ops, shape, threads, threads};
    e->device = (opencl_device *)dev;
    cl_int code = CL_SUCCESS;
    e->queue = cl.clCreateCommandQueue(e->device->context, e->device->id,
                                       dev->profiles ? CL_QUEUE_PROFILING_ENABLE : 0, &code);
    TRY(cl_check(code, "create a queue"));
    for (int id = 0; id < KERNEL_COUNT; id++) {
        e->kernels[id] = cl.clCreateKernel(e->device->program, kernel_names[id], &code);
        TRY(cl_check(code, "create a kernel"));
    }
    /* Layers go through the FFTs in chunks, whose scratch space takes at most an eighth of the memory, and
     * at most 512 MB, which keeps each launch short. */
    size_t budget = MIN(MIN(e->device->max_allocation, dev->info.memory_bytes / 16), (size_t)1 << 28);
    e->chunk = (int)clamp((double)budget / (double)(bins_of(shape, 2) * sizeof(cfloat)), 1, VOLUTE_MAX_COILS);
    share_out_reductions(e);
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
        cl.clFinish(e->queue);
    profile_collect(e);
    clfft_destroy_plans(e);
    const workspace spaces[] = {e->gradient_sums, e->dot_sums,    e->line_sums,  e->totals,
                                e->rows,          e->columns,     e->samples,    e->along_x,
                                e->along_y,       e->polynomials, e->correction, e->chain};
    for (size_t i = 0; i < COUNT_OF(spaces); i++)
        release_memory(base, spaces[i].memory);
    for (int id = 0; id < KERNEL_COUNT && e->kernels[id]; id++)
        cl.clReleaseKernel(e->kernels[id]);
    if (e->queue)
        cl.clReleaseCommandQueue(e->queue);
    free(e);
}

static volute_status finish(engine *base)
{
    opencl_engine *e = opencl_of(base);
    if (!e->failed.status)
        queue_check(e, cl.clFinish(e->queue), "finish its work");
    return queue_status(e);
}

static size_t bytes_of(const engine *e, batch images)
{
    return (size_t)layers_in(e->shape, images) * pixels_of(e->shape) * sizeof(cfloat);
}

static void clear(engine *e, batch out)
{
    queue_zero(opencl_of(e), out.memory, 0, bytes_of(e, out));
}

static void copy_member(engine *e, batch to, int to_member, batch from, int from_member)
{
    size_t bytes = bytes_of(e, (batch){NULL, 1, to.coils});
    queue_copy(opencl_of(e), to.memory, (size_t)to_member * bytes, from.memory, (size_t)from_member * bytes,
               bytes);
}

static volute_status batch_create(engine *base, batch *created, int members, int coils)
{
    opencl_engine *e = opencl_of(base);
    *created = (batch){NULL, members, coils};
    created->memory = queue_buffer(e, bytes_of(base, *created));
    clear(base, *created);
    reserve_reductions(e, *created);
    opencl_prepare_layers(e, layers_in(base->shape, *created));
    return queue_status(e);
}

static volute_status spectra_create(engine *base, spectra *created, int padding, int count)
{
    opencl_engine *e = opencl_of(base);
    size_t bytes = bins_of(base->shape, padding) * (size_t)count * sizeof(float);
    *created = (spectra){queue_buffer(e, bytes), padding, count};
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

/* The exact sum takes 8 flops for each sample and pixel, and spares the host the NUFFT's sort of about 40 ns
 * a sample. The GPU's rate is a deliberately low guess, not a measurement. */
static bool prefers_exact(const engine *base, size_t count)
{
    const volute_device_info *info = &((const opencl_engine *)base)->device->base.info;
    double flops_per_second = info->compute_units * (strcmp(info->kind, "gpu") == 0 ? 2e10 : 2e9);
    double exact = 8 * (double)count * (double)pixels_of(base->shape) / flops_per_second;
    return exact < 40e-9 * (double)count + 2e-9 * (double)bins_of(base->shape, 2);
}

static volute_status set_trajectory(engine *base, device_trajectory **t, const float *k, size_t count)
{
    opencl_trajectory *own = (opencl_trajectory *)*t;
    if (!own)
        TRY(ALLOCATE(own, 1));
    own->base = (device_trajectory){k, count};
    own->has_k = own->has_points = false;
    *t = &own->base;
    return queue_status(opencl_of(base));
}

static void trajectory_destroy(engine *base, device_trajectory *t)
{
    opencl_trajectory *own = (opencl_trajectory *)t;
    if (!own)
        return;
    const workspace spaces[] = {own->k, own->points, own->starts, own->taps};
    for (size_t i = 0; i < COUNT_OF(spaces); i++)
        release_memory(base, spaces[i].memory);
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
    .prefers_exact = prefers_exact,
    .set_trajectory = set_trajectory,
    .trajectory_destroy = trajectory_destroy,
    .adjoint = opencl_adjoint,
    .forward = opencl_forward,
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
    .read_sums = opencl_read_sums,
    .profile = opencl_profile,
};
