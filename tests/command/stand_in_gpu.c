/* Preloaded, this makes a CPU driver pass for a GPU. These variables steer it.
 *
 *   GPU_LOG=FILE         gets a line for each command, wait, buffer and queue, after the process's number
 *   GPU_FREE_BYTES=N     buffers beyond this much are refused, whatever the device claims
 *   GPU_LAZY=1           they are granted, and launches fail instead
 *   GPU_CLAIMED_BYTES=N  is the memory that the device claims
 *   GPU_PIECE_BYTES=N    is its largest allocation
 *   GPU_LAUNCH_CODE=N    is the error of the first launch
 *   GPU_BROKEN=1         the device does not open
 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier) */
#endif
#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>
#include <dlfcn.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(name) *)dlsym(dlopen("libOpenCL.so.1", RTLD_LAZY), #name))

static atomic_size_t held, queues, launches;

static long setting(const char *name)
{
    const char *text = getenv(name);
    return text ? strtol(text, NULL, 10) : 0;
}

static void note(const char *event, size_t value)
{
    const char *path = getenv("GPU_LOG");
    FILE *log = path ? fopen(path, "ae") : NULL;
    if (log) {
        fprintf(log, "%d %s %zu\n", getpid(), event, value);
        fclose(log);
    }
}

static void note_transfer(const char *direction, size_t bytes, bool blocks)
{
    note("command", 1);
    note("wait", blocks);
    note(direction, bytes);
}

static bool is_beyond_memory(size_t bytes)
{
    return setting("GPU_FREE_BYTES") && bytes > (size_t)setting("GPU_FREE_BYTES");
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
#define EVENTS cl_uint count, const cl_event *before, cl_event *event

cl_int clEnqueueNDRangeKernel(cl_command_queue queue, cl_kernel kernel, cl_uint axes, const size_t *offset,
                              const size_t *global, const size_t *local, EVENTS)
{
    if (!launches++ && setting("GPU_LAUNCH_CODE"))
        return (cl_int)setting("GPU_LAUNCH_CODE");
    if (is_beyond_memory(held))
        return CL_MEM_OBJECT_ALLOCATION_FAILURE;
    note("command", 1);
    return REAL(clEnqueueNDRangeKernel)(queue, kernel, axes, offset, global, local, count, before, event);
}

cl_int clEnqueueReadBuffer(cl_command_queue queue, cl_mem from, cl_bool blocks, size_t offset, size_t bytes,
                           void *to, EVENTS)
{
    note_transfer("down", bytes, blocks);
    return REAL(clEnqueueReadBuffer)(queue, from, blocks, offset, bytes, to, count, before, event);
}

cl_int clEnqueueWriteBuffer(cl_command_queue queue, cl_mem to, cl_bool blocks, size_t offset, size_t bytes,
                            const void *from, EVENTS)
{
    note_transfer("up", bytes, blocks);
    return REAL(clEnqueueWriteBuffer)(queue, to, blocks, offset, bytes, from, count, before, event);
}

cl_int clEnqueueFillBuffer(cl_command_queue queue, cl_mem to, const void *pattern, size_t width,
                           size_t offset, size_t bytes, EVENTS)
{
    note("command", 1);
    return REAL(clEnqueueFillBuffer)(queue, to, pattern, width, offset, bytes, count, before, event);
}

cl_int clEnqueueCopyBuffer(cl_command_queue queue, cl_mem from, cl_mem to, size_t from_offset,
                           size_t to_offset, size_t bytes, EVENTS)
{
    note("command", 1);
    return REAL(clEnqueueCopyBuffer)(queue, from, to, from_offset, to_offset, bytes, count, before, event);
}

cl_int clFinish(cl_command_queue queue)
{
    note("wait", 1);
    return REAL(clFinish)(queue);
}

cl_int clWaitForEvents(cl_uint count, const cl_event *events)
{
    note("wait", 1);
    return REAL(clWaitForEvents)(count, events);
}

cl_mem clCreateBuffer(cl_context context, cl_mem_flags flags, size_t bytes, void *host, cl_int *error)
{
    size_t all = atomic_fetch_add(&held, bytes) + bytes;
    if (is_beyond_memory(all) && !setting("GPU_LAZY")) {
        held -= bytes;
        *error = CL_MEM_OBJECT_ALLOCATION_FAILURE;
        return NULL;
    }
    note("held", all);
    return REAL(clCreateBuffer)(context, flags, bytes, host, error);
}

cl_int clReleaseMemObject(cl_mem memory)
{
    size_t bytes = 0;
    REAL(clGetMemObjectInfo)(memory, CL_MEM_SIZE, sizeof bytes, &bytes, NULL);
    held -= bytes;
    return REAL(clReleaseMemObject)(memory);
}

cl_command_queue clCreateCommandQueue(cl_context context, cl_device_id device,
                                      cl_command_queue_properties properties, cl_int *error)
{
    note("queues", ++queues);
    return REAL(clCreateCommandQueue)(context, device, properties, error);
}

cl_int clReleaseCommandQueue(cl_command_queue queue)
{
    queues--;
    return REAL(clReleaseCommandQueue)(queue);
}

/* PoCL keeps its compiled kernels, which `volute bench` would have it make again. */
int setenv(const char *name, const char *value, int overwrites)
{
    return strcmp(name, "POCL_CACHE_DIR") == 0
               ? 0
               : ((__typeof__(setenv) *)dlsym(RTLD_NEXT, "setenv"))(name, value, overwrites);
}

cl_int clGetDeviceInfo(cl_device_id device, cl_device_info what, size_t size, void *value, size_t *written)
{
    cl_int code = REAL(clGetDeviceInfo)(device, what, size, value, written);
    Dl_info caller;
    note("query", 1);
    /* clFFT is told the truth, since its kernels for a GPU need a real one. */
    if (!value || !dladdr(__builtin_return_address(0), &caller) || strstr(caller.dli_fname, "clFFT"))
        return code;
    if (what == CL_DEVICE_TYPE)
        *(cl_device_type *)value = CL_DEVICE_TYPE_GPU;
    if (what == CL_DEVICE_GLOBAL_MEM_SIZE && setting("GPU_CLAIMED_BYTES"))
        *(cl_ulong *)value = (cl_ulong)setting("GPU_CLAIMED_BYTES");
    if (what == CL_DEVICE_MAX_MEM_ALLOC_SIZE)
        *(cl_ulong *)value =
            setting("GPU_PIECE_BYTES") ? (cl_ulong)setting("GPU_PIECE_BYTES") : *(cl_ulong *)value;
    if (what == CL_DEVICE_MAX_WORK_GROUP_SIZE && setting("GPU_BROKEN"))
        *(size_t *)value = 0;
    return code;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
