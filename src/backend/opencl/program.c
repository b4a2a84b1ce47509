/* Builds the embedded kernels for the largest work-group that the device runs, and caches the binary.
 * Closing the device releases them. */

#include "backend/opencl/opencl.h"
#include "core/text.h"

extern const unsigned char kernel_source[];

static void drop_program(opencl_device *dev)
{
    if (dev->program)
        cl.clReleaseProgram(dev->program);
    dev->program = NULL;
}

static bool load_binary(opencl_device *dev, const char *folder, const char *name, const char *options)
{
    size_t size = 0;
    SCOPED unsigned char *binary = cache_read(folder, name, &size);
    const unsigned char *binaries[] = {binary};
    if (binary)
        dev->program = cl.clCreateProgramWithBinary(dev->context, 1, &dev->id, &size, binaries, NULL, NULL);
    if (dev->program && cl.clBuildProgram(dev->program, 1, &dev->id, options, NULL, NULL) != CL_SUCCESS)
        drop_program(dev);
    return dev->program != NULL;
}

static void store_binary(const opencl_device *dev, const char *folder, const char *name)
{
    size_t size = 0;
    cl.clGetProgramInfo(dev->program, CL_PROGRAM_BINARY_SIZES, sizeof size, &size, NULL);
    SCOPED unsigned char *binary = size ? allocate(size, 1) : NULL;
    if (binary &&
        cl.clGetProgramInfo(dev->program, CL_PROGRAM_BINARIES, sizeof binary, &binary, NULL) == CL_SUCCESS)
        cache_write(folder, name, binary, size);
}

static volute_status compile(opencl_device *dev, const char *options)
{
    const char *source = (const char *)kernel_source;
    cl_int code = CL_SUCCESS;
    dev->program = cl.clCreateProgramWithSource(dev->context, 1, &source, NULL, &code);
    TRY(cl_check(code, "take the kernels' source"));
    if (cl_check(cl.clBuildProgram(dev->program, 1, &dev->id, options, NULL, NULL), "build the kernels") ==
        VOLUTE_OK)
        return VOLUTE_OK;
    size_t size = 0;
    cl.clGetProgramBuildInfo(dev->program, dev->id, CL_PROGRAM_BUILD_LOG, 0, NULL, &size);
    SCOPED char *log = allocate(size + 1, 1);
    if (log)
        cl.clGetProgramBuildInfo(dev->program, dev->id, CL_PROGRAM_BUILD_LOG, size, log, NULL);
    return fail(VOLUTE_ERROR_DEVICE, "%s: %.500s", volute_last_error(), log ? log : "");
}

static volute_status load_or_compile(opencl_device *dev)
{
    char options[80] = "", folder[PATH_MAX];
    APPEND(options, "-cl-std=CL1.2 -DGROUP=%zu -DTILE=%zu", dev->group, dev->tile);
    cache_folder_of(folder, "programs", &dev->base, options);
    int lock = cache_enter(folder, false);
    volute_status status = VOLUTE_OK;
    if (!load_binary(dev, folder, "binary", options)) {
        status = compile(dev, options);
        if (status == VOLUTE_OK && lock >= 0)
            store_binary(dev, folder, "binary");
    }
    cache_leave(folder, lock);
    return status;
}

/* A kernel that needs many registers may not run at the device's largest group size. */
static bool every_kernel_fits(opencl_device *dev)
{
    bool fits = true;
    for (int id = 0; id < KERNEL_COUNT && fits; id++) {
        size_t most = 0;
        cl_kernel kernel = cl.clCreateKernel(dev->program, kernel_names[id], NULL);
        if (!kernel)
            return false;
        cl.clGetKernelWorkGroupInfo(kernel, dev->id, CL_KERNEL_WORK_GROUP_SIZE, sizeof most, &most, NULL);
        /* Some drivers take a little local memory for themselves. */
        cl_ulong taken = 0;
        cl.clGetKernelWorkGroupInfo(kernel, dev->id, CL_KERNEL_LOCAL_MEM_SIZE, sizeof taken, &taken, NULL);
        if (id == KERNEL_convolve_columns)
            dev->local_bytes -= MIN(round_up((size_t)taken, 128), dev->local_bytes);
        cl.clReleaseKernel(kernel);
        fits = most >= dev->group;
    }
    return fits;
}

volute_status opencl_build(opencl_device *dev)
{
    size_t most = 0, along[16] = {0};
    cl_ulong local_bytes = 0;
    cl.clGetDeviceInfo(dev->id, CL_DEVICE_MAX_WORK_GROUP_SIZE, sizeof most, &most, NULL);
    cl.clGetDeviceInfo(dev->id, CL_DEVICE_MAX_WORK_ITEM_SIZES, sizeof along, along, NULL);
    cl.clGetDeviceInfo(dev->id, CL_DEVICE_LOCAL_MEM_SIZE, sizeof local_bytes, &local_bytes, NULL);
    for (dev->tile = 16; dev->tile > 0; dev->tile /= 2) {
        dev->group = dev->tile * dev->tile;
        /* The transposes take the most local memory. */
        if (dev->group > MIN(most, along[0]) || dev->tile > along[1] ||
            sizeof(cl_float8) * (dev->group + dev->tile) > local_bytes)
            continue;
        TRY(load_or_compile(dev));
        dev->local_bytes = (size_t)local_bytes;
        if (every_kernel_fits(dev))
            return VOLUTE_OK;
        drop_program(dev);
    }
    return fail(VOLUTE_ERROR_DEVICE, "OpenCL cannot run the kernels on %s at any work-group size",
                dev->base.name);
}

void opencl_close(device *base)
{
    opencl_device *dev = (opencl_device *)base;
    if (dev->holds_clfft)
        clfft_release();
    if (dev->program)
        cl.clReleaseProgram(dev->program);
    if (dev->context)
        cl.clReleaseContext(dev->context);
    pthread_mutex_destroy(&dev->clfft_lock);
    pthread_mutex_destroy(&dev->timing_lock);
    free(dev);
}
