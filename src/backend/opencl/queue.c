/* Buffers, transfers and launches on an engine's in-order queue. */
#include "backend/opencl/opencl.h"

bool queue_check(opencl_engine *e, cl_int code, const char *action)
{
    return failure_keep(&e->failed, cl_check(code, action)) == VOLUTE_OK;
}

volute_status queue_status(const opencl_engine *e)
{
    return failure_raise(&e->failed);
}

cl_mem queue_buffer(opencl_engine *e, size_t bytes)
{
    if (e->failed.status)
        return NULL;
    if (bytes > e->device->base.max_allocation) {
        failure_keep(&e->failed, fail_device(CAUSE_MEMORY,
                                             "OpenCL cannot allocate %.3g MB: %s allows %.3g MB in one piece",
                                             (double)bytes / 1e6, e->device->base.name,
                                             (double)e->device->base.max_allocation / 1e6));
        return NULL;
    }
    profile_note(e, PROFILE_ALLOCATE, bytes);
    cl_int code = CL_SUCCESS;
    cl_mem memory = cl.clCreateBuffer(e->device->context, CL_MEM_READ_WRITE, bytes, NULL, &code);
    if (queue_check(e, code, "allocate a buffer"))
        return memory;
    e->failed.cause = CAUSE_MEMORY; /* whichever code the driver has for that */
    return NULL;
}

void workspace_free(workspace *space)
{
    if (space->memory)
        cl.clReleaseMemObject(space->memory);
    *space = (workspace){0};
}

void queue_reserve(opencl_engine *e, workspace *space, size_t bytes)
{
    if (bytes <= space->bytes)
        return;
    workspace_free(space);
    space->memory = queue_buffer(e, bytes);
    space->bytes = space->memory ? bytes : 0;
}

/* A display's watchdog times whole submissions, so a long piece of work has to be submitted in parts. */
void queue_flush(opencl_engine *e)
{
    if (!e->failed.status)
        queue_check(e, cl.clFlush(e->queue), "submit its work");
}

void queue_zero(opencl_engine *e, cl_mem to, size_t offset, size_t bytes)
{
    cl_float zero = 0;
    if (!e->failed.status)
        queue_check(e,
                    cl.clEnqueueFillBuffer(e->queue, to, &zero, sizeof zero, offset, bytes, 0, NULL,
                                           profile_note(e, PROFILE_FILL, bytes)),
                    "clear a buffer");
}

void queue_copy(opencl_engine *e, cl_mem to, size_t to_offset, cl_mem from, size_t from_offset, size_t bytes)
{
    if (!e->failed.status)
        queue_check(e,
                    cl.clEnqueueCopyBuffer(e->queue, from, to, from_offset, to_offset, bytes, 0, NULL,
                                           profile_note(e, PROFILE_COPY, bytes)),
                    "copy a buffer");
}

void queue_forget_writes(opencl_engine *e)
{
    while (e->staged_count)
        free(e->staged[--e->staged_count]);
    e->staged_bytes = 0;
}

/* A write that blocks waits for all the work before it. So a small one is made from a copy, and does not. */
void queue_write(opencl_engine *e, cl_mem to, size_t offset, const void *from, size_t bytes)
{
    enum { MOST_IN_A_COPY = 1 << 19, MOST_IN_COPIES = 1 << 23 };
    if (e->failed.status)
        return;
    bool has_room = e->staged_count < COUNT_OF(e->staged) && e->staged_bytes + bytes <= MOST_IN_COPIES;
    void *copy = has_room && bytes <= MOST_IN_A_COPY ? malloc(bytes) : NULL;
    if (copy) {
        e->staged[e->staged_count++] = memcpy(copy, from, bytes);
        e->staged_bytes += bytes;
    }
    cl_event *event = profile_note(e, PROFILE_WRITE, bytes);
    cl_int code =
        copy
            ? cl.clEnqueueWriteBuffer(e->queue, to, CL_FALSE, offset, bytes, copy, 0, NULL, event)
            : WAITING(e, cl.clEnqueueWriteBuffer(e->queue, to, CL_TRUE, offset, bytes, from, 0, NULL, event));
    if (queue_check(e, code, "write to the device") && !copy)
        queue_forget_writes(e);
}

void queue_store(opencl_engine *e, workspace *space, const void *from, size_t bytes)
{
    queue_reserve(e, space, bytes);
    queue_write(e, space->memory, 0, from, bytes);
}

volute_status queue_read(opencl_engine *e, cl_mem from, size_t offset, void *to, size_t bytes)
{
    if (!e->failed.status)
        queue_check(e,
                    WAITING(e, cl.clEnqueueReadBuffer(e->queue, from, CL_TRUE, offset, bytes, to, 0, NULL,
                                                      profile_note(e, PROFILE_READ, bytes))),
                    "read from the device");
    if (!e->failed.status)
        queue_forget_writes(e);
    return queue_status(e);
}

launch_range linear(const opencl_engine *e, size_t items, int layers)
{
    size_t group = e->device->group;
    return (launch_range){{round_up(items, group), (size_t)layers, 1}, {group, 1, 1}};
}

launch_range tiled(const opencl_engine *e, int width, int height, int layers)
{
    size_t tile = e->device->tile;
    return (launch_range){{round_up((size_t)width, tile), round_up((size_t)height, tile), (size_t)layers},
                          {tile, tile, 1}};
}

void queue_launch(opencl_engine *e, kernel_id id, launch_range range, size_t bytes, const argument *arguments,
                  size_t count)
{
    cl_int code = CL_SUCCESS;
    if (e->failed.status)
        return;
    for (size_t i = 0; i < count && code == CL_SUCCESS; i++)
        code = cl.clSetKernelArg(e->kernels[id], (cl_uint)i, arguments[i].size, arguments[i].value);
    if (code == CL_SUCCESS)
        code = cl.clEnqueueNDRangeKernel(e->queue, e->kernels[id], 3, NULL, range.global, range.local, 0,
                                         NULL, profile_note(e, (int)id, bytes));
    if (cl_check(code, "launch a kernel") != VOLUTE_OK)
        failure_keep(&e->failed,
                     fail_device(cl_cause(code), "%s, in %s", volute_last_error(), kernel_names[id]));
}
