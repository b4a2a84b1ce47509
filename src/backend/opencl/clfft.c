/* All that touches clFFT. It crashes when two plans bake at once, and has one global teardown, so those calls
 * go under one lock and devices are counted here. Its repository of kernels has a lock of its own. Plans on
 * one device share kernel objects, so each device has a lock for launches. */
#include "backend/opencl/opencl.h"
#include "core/text.h"

/* The header defines a function as a bare `__inline`, which C would export from here. */
#define __inline static inline /* NOLINT(bugprone-reserved-identifier) */
#include <clFFT.h>
#undef __inline

/* clang-format off */
#define CLFFT_SYMBOLS(X) \
    X(clfftSetup) X(clfftTeardown) X(clfftCreateDefaultPlan) X(clfftSetPlanBatchSize) X(clfftSetPlanDistance) \
    X(clfftSetPlanScale) X(clfftSetResultLocation) X(clfftBakePlan) X(clfftEnqueueTransform) X(clfftDestroyPlan) \
    X(clfftGetTmpBufSize)
/* clang-format on */

DECLARE_LIBRARY(clfft, CLFFT_SYMBOLS);
DEFINE_LIBRARY(clfft, CLFFT_SYMBOLS, CLFFT_SONAME);

struct fft_plan {
    int length, lines;
    clfftPlanHandle handle;
    size_t spare_bytes;
    fft_plan *next;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int users;
static bool exited;
static char own_cache[PATH_MAX]; /* empty if there is no cache, or if it is the user's own */

/* Registered after clFFT is loaded, this runs before its destructors, which would print a warning, and would
 * leave nothing for a context that is destroyed later still. */
static void tear_down_at_exit(void)
{
    pthread_mutex_lock(&lock);
    if (users)
        clfft.clfftTeardown();
    exited = true;
    pthread_mutex_unlock(&lock);
}

/* The environment is the only way to give clFFT a cache. */
static void name_cache(void)
{
    if (getenv("CLFFT_CACHE_PATH"))
        return;
    cache_path(own_cache, "clfft");
    if (cache_create(own_cache))
        setenv("CLFFT_CACHE_PATH", own_cache, 0);
}

void clfft_name_cache(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, name_cache);
}

/* clFFT names three folders after the device, but cannot make them if a name has a slash, as "Mesa/X.org"
 * has.
 */
static void create_device_folders(const opencl_device *dev)
{
    static const cl_device_info names[] = {CL_DEVICE_VENDOR, CL_DEVICE_NAME, CL_DRIVER_VERSION};
    const char *root = getenv("CLFFT_CACHE_PATH");
    char path[PATH_MAX] = "";
    if (!root)
        return;
    APPEND(path, "%s/", root);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        char name[1024] = "";
        cl.clGetDeviceInfo(dev->id, names[i], sizeof name, name, NULL);
        APPEND(path, "%s/", name);
    }
    cache_create(path);
}

static volute_status set_up(void)
{
    if (clfft_load() != VOLUTE_OK)
        return fail(VOLUTE_ERROR_DEVICE, "--fft clfft needs clFFT: %s", volute_last_error());
    clfftSetupData setup;
    clfftInitSetupData(&setup);
    TRY(cl_check(clfft.clfftSetup(&setup), "start clFFT"));
    static bool registered;
    registered = registered || atexit(tear_down_at_exit) == 0;
    return VOLUTE_OK;
}

/* Under the lock. */
static volute_status acquire(opencl_device *dev)
{
    if (dev->holds_clfft)
        return VOLUTE_OK;
    if (!users)
        TRY(set_up());
    users++;
    dev->holds_clfft = true;
    create_device_folders(dev);
    return VOLUTE_OK;
}

void clfft_release(void)
{
    pthread_mutex_lock(&lock);
    if (--users == 0 && !exited)
        clfft.clfftTeardown();
    pthread_mutex_unlock(&lock);
}

static const fft_plan *find_plan(const opencl_engine *e, int length, int lines)
{
    const fft_plan *plan = e->fft_plans;
    while (plan && (plan->length != length || plan->lines != lines))
        plan = plan->next;
    return plan;
}

/* The default plan is single precision and interleaved. In place, its kernels overwrite what other work-items
 * read, with no fence on global memory between. */
static clfftStatus bake(opencl_engine *e, fft_plan *plan)
{
    size_t length = (size_t)plan->length;
    clfftStatus code = clfft.clfftCreateDefaultPlan(&plan->handle, e->device->context, CLFFT_1D, &length);
    if (code == CLFFT_SUCCESS)
        code = clfft.clfftSetPlanBatchSize(plan->handle, (size_t)plan->lines);
    if (code == CLFFT_SUCCESS)
        code = clfft.clfftSetPlanDistance(plan->handle, length, length);
    if (code == CLFFT_SUCCESS)
        code = clfft.clfftSetPlanScale(plan->handle, CLFFT_BACKWARD, 1);
    if (code == CLFFT_SUCCESS)
        code = clfft.clfftSetResultLocation(plan->handle, CLFFT_OUTOFPLACE);
    if (code != CLFFT_SUCCESS)
        return code;
    /* It prints its kernels' constants in the current locale. */
    locale_t before = uselocale(c_locale());
    int cache = cache_enter(own_cache, false);
    code = clfft.clfftBakePlan(plan->handle, 1, &e->queue, NULL, NULL);
    cache_leave(own_cache, cache);
    uselocale(before);
    return code;
}

/* clFFT is unmaintained and drivers change. A chirp in the last line must go to a flat spectrum, and back. */
static volute_status verify(opencl_engine *e, int length, int lines)
{
    size_t n = (size_t)length, bytes = n * sizeof(cfloat), offset = (size_t)(lines - 1) * bytes;
    SCOPED cfloat *line = NULL;
    TRY(ALLOCATE(line, 3 * n));
    for (size_t i = 0; i < n; i++)
        line[i] = phasor((double)(i * i + 2 * i) / (2.0 * length));
    cl_mem buffers[] = {e->rows.memory, e->columns.memory};
    queue_zero(e, buffers[0], 0, offset + bytes);
    queue_write(e, buffers[0], offset, line, bytes);
    for (size_t pass = 1; pass <= 2; pass++) {
        clfft_run(e, length, lines, pass == 1 ? -1 : 1, buffers[pass - 1], buffers[pass % 2]);
        TRY(queue_read(e, buffers[pass % 2], offset, line + pass * n, bytes));
    }
    double error = 0;
    for (size_t i = 0; i < n; i++) {
        /* Gauss's sum, for an even length. */
        double shift = (double)i - 1;
        cfloat expected = phasor(0.125 - shift * shift / (2.0 * length));
        error += cpower(cadd(cscale(line[n + i], -1 / sqrt(length)), expected));
        error += cpower(cadd(cscale(line[2 * n + i], -1.0 / length), line[i]));
    }
    if (error < 1e-9 * length)
        return VOLUTE_OK;
    cache_leave(own_cache, cache_enter(own_cache, true));
    return fail(VOLUTE_ERROR_DEVICE, "OpenCL: clFFT gives a wrong transform of %d points on %s", length,
                e->device->base.name);
}

bool clfft_prepare(opencl_engine *e, int length, int lines)
{
    fft_plan *plan = NULL;
    if (e->failed.status || find_plan(e, length, lines) || failure_keep(&e->failed, ALLOCATE(plan, 1)))
        return false;
    *plan = (fft_plan){length, lines, 0, 0, e->fft_plans};
    e->fft_plans = plan;
    pthread_mutex_lock(&lock);
    if (!failure_keep(&e->failed, acquire(e->device)) && queue_check(e, bake(e, plan), "bake a clFFT plan"))
        queue_check(e, clfft.clfftGetTmpBufSize(plan->handle, &plan->spare_bytes), "ask clFFT for its needs");
    pthread_mutex_unlock(&lock);
    /* A long transform takes several passes. With this buffer, its plan does not allocate one of its own. */
    queue_reserve(e, &e->clfft_spare, plan->spare_bytes);
    char test[48] = "";
    APPEND(test, "clfft-lines-%d-%d", length, lines);
    if (!e->failed.status && !cache_has_pass(&e->device->base, test))
        cache_keep_outcome(&e->device->base, test, failure_keep(&e->failed, verify(e, length, lines)));
    return true;
}

void clfft_run(opencl_engine *e, int length, int lines, int sign, cl_mem from, cl_mem to)
{
    if (e->failed.status)
        return;
    const fft_plan *plan = find_plan(e, length, lines);
    cl_event *event = profile_note(e, PROFILE_CLFFT, 2 * (size_t)length * (size_t)lines * sizeof(cfloat));
    pthread_mutex_lock(&e->device->clfft_lock);
    clfftStatus code = clfft.clfftEnqueueTransform(plan->handle, sign < 0 ? CLFFT_FORWARD : CLFFT_BACKWARD, 1,
                                                   &e->queue, 0, NULL, event, &from, &to,
                                                   plan->spare_bytes ? e->clfft_spare.memory : NULL);
    pthread_mutex_unlock(&e->device->clfft_lock);
    /* Baking reports success even if the driver refused the kernel's source. */
    if (code == CLFFT_INVALID_PROGRAM)
        failure_keep(&e->failed,
                     fail(VOLUTE_ERROR_DEVICE,
                          "OpenCL cannot compile clFFT's kernel for %d points on %s: CL_INVALID_PROGRAM (%d)",
                          length, e->device->base.name, code));
    queue_check(e, code, "run clFFT");
}

void clfft_destroy_plans(opencl_engine *e)
{
    if (!e->fft_plans)
        return;
    pthread_mutex_lock(&lock);
    for (fft_plan *plan; (plan = e->fft_plans);) {
        e->fft_plans = plan->next;
        if (plan->handle && !exited)
            clfft.clfftDestroyPlan(&plan->handle);
        free(plan);
    }
    pthread_mutex_unlock(&lock);
}
