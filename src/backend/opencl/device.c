/* Finding, ranking and opening OpenCL devices. A platform that misbehaves is passed over. */
#include <stdlib.h>

#include "backend/opencl/opencl.h"
#include "core/options.h"
#include "core/platform/platform.h"
#include "core/text.h"

enum { MAX_PLATFORMS = 16 };

typedef struct {
    cl_platform_id platform;
    cl_device_id id;
    cl_device_type type;
    double merit;
} candidate;

#define QUERY(id, name, variable) cl.clGetDeviceInfo(id, name, sizeof(variable), &(variable), NULL)

/* The text is "OpenCL MAJOR.MINOR ...", or for the language "OpenCL C MAJOR.MINOR ...". */
static bool has_version_1_2(cl_device_id id, cl_device_info which)
{
    char text[256] = "", *dot = NULL;
    cl.clGetDeviceInfo(id, which, sizeof text - 1, text, NULL);
    long major = strtol(text + strcspn(text, "0123456789"), &dot, 10);
    return major > 1 || (major == 1 && *dot == '.' && strtol(dot + 1, NULL, 10) >= 2);
}

static bool assess(candidate *c)
{
    cl_bool available = false, compiler = false, shares_memory = false;
    cl_uint units = 0, megahertz = 0;
    QUERY(c->id, CL_DEVICE_TYPE, c->type);
    QUERY(c->id, CL_DEVICE_AVAILABLE, available);
    QUERY(c->id, CL_DEVICE_COMPILER_AVAILABLE, compiler);
    QUERY(c->id, CL_DEVICE_HOST_UNIFIED_MEMORY, shares_memory);
    QUERY(c->id, CL_DEVICE_MAX_COMPUTE_UNITS, units);
    QUERY(c->id, CL_DEVICE_MAX_CLOCK_FREQUENCY, megahertz);
    /* This only numbers the devices, the same in every run. Vendors count compute units differently, so it
     * says nothing of their speed. */
    c->merit = (double)units * megahertz + (c->type & CL_DEVICE_TYPE_GPU ? shares_memory ? 1e9 : 2e9 : 0);
    return available && compiler;
}

static volute_status search(candidate found[MAX_DEVICES], size_t *count)
{
    bool has_old = false;
    clfft_name_cache();
    if (cl_load() != VOLUTE_OK)
        return fail(VOLUTE_ERROR_DEVICE, "no OpenCL loader is installed (%s)", volute_last_error());
    cl_platform_id platforms[MAX_PLATFORMS];
    cl_uint platform_count = 0;
    if (cl.clGetPlatformIDs(MAX_PLATFORMS, platforms, &platform_count) != CL_SUCCESS || platform_count == 0)
        return fail(VOLUTE_ERROR_DEVICE, "no OpenCL driver is installed");
    for (size_t p = 0; p < MIN(platform_count, MAX_PLATFORMS); p++) {
        cl_device_id ids[MAX_DEVICES];
        cl_uint listed = 0;
        if (cl.clGetDeviceIDs(platforms[p], CL_DEVICE_TYPE_ALL, MAX_DEVICES, ids, &listed) != CL_SUCCESS)
            continue;
        for (size_t i = 0; i < MIN(listed, MAX_DEVICES) && *count < MAX_DEVICES; i++) {
            candidate next = {platforms[p], ids[i], 0, 0};
            if (!assess(&next))
                continue;
            if (!has_version_1_2(next.id, CL_DEVICE_VERSION) ||
                !has_version_1_2(next.id, CL_DEVICE_OPENCL_C_VERSION)) {
                has_old = true;
                continue;
            }
            size_t at = (*count)++;
            for (; at > 0 && found[at - 1].merit < next.merit; at--)
                found[at] = found[at - 1];
            found[at] = next;
        }
    }
    return *count ? VOLUTE_OK
                  : fail(VOLUTE_ERROR_DEVICE, "the OpenCL drivers offer no usable device%s",
                         has_old ? ": volute needs OpenCL 1.2" : "");
}

/* Some drivers set themselves up during these calls, and not safely for two threads. */
static volute_status find_devices(candidate found[MAX_DEVICES], size_t *count)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    *count = 0;
    pthread_mutex_lock(&lock);
    volute_status status = search(found, count);
    pthread_mutex_unlock(&lock);
    return status;
}

static void describe(device *dev, const candidate *c, size_t index)
{
    char name[1024] = "", platform[1024] = "", version[1024] = "";
    cl_uint units = 0;
    cl_ulong memory = 0;
    QUERY(c->id, CL_DEVICE_NAME, name);
    QUERY(c->id, CL_DRIVER_VERSION, version);
    QUERY(c->id, CL_DEVICE_MAX_COMPUTE_UNITS, units);
    QUERY(c->id, CL_DEVICE_GLOBAL_MEM_SIZE, memory);
    cl.clGetPlatformInfo(c->platform, CL_PLATFORM_NAME, sizeof platform, platform, NULL);
    APPEND(dev->id, "opencl:%zu", index);
    APPEND(dev->name, "%s", name);
    APPEND(dev->driver, "%s %s", platform, version);
    const char *kind = c->type & CL_DEVICE_TYPE_GPU   ? "gpu"
                       : c->type & CL_DEVICE_TYPE_CPU ? "cpu"
                                                      : "accelerator";
    dev->info = (volute_device_info){dev->id, dev->name, kind, dev->driver, (int)units, (size_t)memory};
    dev->ops = &opencl_backend;
}

volute_status opencl_list(volute_device_fn *visit, void *user)
{
    candidate found[MAX_DEVICES];
    size_t count = 0;
    TRY(find_devices(found, &count));
    for (size_t i = 0; i < count; i++) {
        device dev = {0};
        describe(&dev, &found[i], i);
        visit(user, &dev.info);
    }
    return VOLUTE_OK;
}

static volute_status start(opencl_device *dev, const candidate *c)
{
    cl_ulong max_allocation = 0;
    TRY(cl_check(QUERY(c->id, CL_DEVICE_MAX_MEM_ALLOC_SIZE, max_allocation), "query the device"));
    dev->id = c->id;
    dev->base.max_allocation = (size_t)max_allocation;
    cl_context_properties properties[] = {CL_CONTEXT_PLATFORM, (cl_context_properties)c->platform, 0};
    cl_int code = CL_SUCCESS;
    dev->context = cl.clCreateContext(properties, 1, &c->id, NULL, NULL, &code);
    TRY(cl_check(code, "create a context"));
    TRY(opencl_build(dev));
    char vendor[256] = "", version[256] = "";
    QUERY(c->id, CL_DEVICE_VENDOR, vendor);
    QUERY(c->id, CL_DEVICE_VERSION, version);
    APPEND(dev->base.limits, "%s, %s; work-groups of %zu, %zu kB of local memory, %zu MB in one piece",
           vendor, version, dev->group, dev->local_bytes >> 10, dev->base.max_allocation >> 20);
    return VOLUTE_OK;
}

volute_status opencl_open(device **opened, int index, int fft)
{
    candidate found[MAX_DEVICES];
    size_t count = 0, chosen = (size_t)index;
    *opened = NULL;
    TRY(find_devices(found, &count));
    if (chosen >= count)
        return fail(VOLUTE_ERROR_DEVICE, "there is no OpenCL device %zu; the last is opencl:%zu", chosen,
                    count - 1);
    opencl_device *dev = NULL;
    TRY(ALLOCATE(dev, 1));
    dev->fft = fft;
    pthread_mutex_init(&dev->clfft_lock, NULL);
    pthread_mutex_init(&dev->timing_lock, NULL);
    describe(&dev->base, &found[chosen], chosen);
    volute_status status = start(dev, &found[chosen]);
    if (status == VOLUTE_OK)
        *opened = &dev->base;
    else
        opencl_close(&dev->base);
    return status;
}

/* Returns the time that a convolution takes for each pixel, which is infinite if the device fails. */
static double slowness_of(const candidate *c, size_t index)
{
    device about = {0}, *dev = NULL;
    timing_record record = {"device", {INFINITY}};
    describe(&about, c, index);
    if (cache_recall_timing(&about, &record) || opencl_open(&dev, (int)index, FFT_FUSED) != VOLUTE_OK)
        return record.seconds[0];
    volute_status status = opencl_time_device(dev, record.seconds);
    opencl_close(dev);
    if (status != VOLUTE_OK)
        return INFINITY;
    cache_keep_timing(&about, &record);
    return record.seconds[0];
}

/* Loading a driver for the CPU takes longer than a small solve. The environment may put something in the
 * place of a GPU's driver. */
static bool may_have_gpu(void)
{
    static const char *const settings[] = {"OCL_ICD_VENDORS", "OCL_ICD_FILENAMES", "OPENCL_VENDOR_PATH",
                                           "POCL_DEVICES", "LD_PRELOAD"};
    bool may = false;
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        may = may || getenv(settings[i]);
    return may || platform_may_have_gpu();
}

volute_status opencl_rank(int order[MAX_DEVICES], size_t *count, bool also_others)
{
    candidate found[MAX_DEVICES];
    double slowness[MAX_DEVICES];
    size_t gpus = 0;
    *count = 0;
    if (also_others || may_have_gpu())
        TRY(find_devices(found, count));
    while (gpus < *count && found[gpus].type & CL_DEVICE_TYPE_GPU)
        gpus++;
    *count = also_others ? *count : gpus;
    for (size_t i = 0; i < *count; i++) {
        size_t at = i;
        slowness[i] = gpus > 1 && i < gpus ? slowness_of(&found[i], i) : INFINITY;
        for (; at > 0 && slowness[order[at - 1]] > slowness[i]; at--)
            order[at] = order[at - 1];
        order[at] = (int)i;
    }
    return *count ? VOLUTE_OK : fail(VOLUTE_ERROR_DEVICE, "OpenCL offers no GPU");
}
