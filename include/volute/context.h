/* A context is an opened device. Any number of plans and threads may share one. */
#ifndef VOLUTE_CONTEXT_H
#define VOLUTE_CONTEXT_H

#include <volute/options.h>

typedef struct volute_context volute_context;

typedef enum { VOLUTE_LOG_INFO, VOLUTE_LOG_WARNING } volute_log_level;

/* A log function gets one line with no line end, possibly from several threads at once. */
typedef void volute_log_fn(void *user, volute_log_level level, const char *message);

/* Reads the options of VOLUTE_STAGE_CONTEXT. With the device "auto", work moves to the next GPU and at last
 * to the CPU whenever one is absent or fails, and `log` (which may be NULL) is told why. After a failure, the
 * plan's findings have the warning "fallback" too. On failure *context is NULL. */
VOLUTE_API volute_status volute_context_create(volute_context **context, const volute_options *options,
                                               volute_log_fn *log, void *user);

/* Creates a context for each device that "device" names, which here may also be a list such as
 * "opencl:1,cpu", or "opencl:all". On failure *count is 0. */
VOLUTE_API volute_status volute_contexts_create(volute_context **contexts, size_t capacity, size_t *count,
                                                const volute_options *options, volute_log_fn *log,
                                                void *user);

/* Destroy the context's plans first. */
VOLUTE_API void volute_context_destroy(volute_context *context);

typedef struct {
    const char *id;     /* the value for the option "device": "cpu", "opencl:0", ... */
    const char *name;   /* as its maker calls it */
    const char *kind;   /* "native", or for OpenCL "gpu", "cpu" or "accelerator" */
    const char *driver; /* platform and version; for the native path, its vector level */
    int compute_units;
    size_t memory_bytes;
} volute_device_info;

/* Returns the device on which the context's next plan will run. It is valid as long as the context. */
VOLUTE_API const volute_device_info *volute_context_device(const volute_context *context);

/* Calls `visit` for the native CPU path and then for each OpenCL device, GPUs first.
 * VOLUTE_ERROR_DEVICE means that there is no OpenCL device; volute_last_error() says why. */
typedef void volute_device_fn(void *user, const volute_device_info *device);
VOLUTE_API volute_status volute_list_devices(volute_device_fn *visit, void *user);

typedef struct {
    const char *fft;     /* the engine, "fused" or "clfft"; NULL on the native path */
    const char *failure; /* what went wrong, or NULL */
    const char *limits;  /* one line on the device, for a bug report; it may be empty */
    double error;        /* the largest relative distance from the portable CPU code */
    double seconds;
} volute_check;

/* Runs every kernel on the device `id` against the CPU, with the engine `fft`, or with each if that is NULL.
 * `visit`, which may be NULL, hears of each engine. It returns VOLUTE_OK if any of them passed. */
typedef void volute_check_fn(void *user, const volute_check *check);
VOLUTE_API volute_status volute_check_device(const char *id, const char *fft, volute_check_fn *visit,
                                             void *user);

#endif
