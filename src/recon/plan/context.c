#include "recon/plan/context.h"

#include <omp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "core/memory.h"
#include "core/options.h"

void context_log(const volute_context *context, volute_log_level level, const char *format, ...)
{
    if (!context->log)
        return;
    char message[MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    context->log(context->user, level, message);
}

static bool parse_opencl(const char *name, int *index)
{
    char *end = NULL;
    *index = 0;
    if (strcmp(name, "opencl") == 0)
        return true;
    if (strncmp(name, "opencl:", 7) != 0)
        return false;
    long number = strtol(name + 7, &end, 10);
    *index = (int)number;
    return end != name + 7 && !*end && number >= 0 && number < 1000;
}

static volute_status open_devices(volute_context *context, const volute_options *options)
{
    const char *name = option(options, OPTION_DEVICE)->text;
    int simd = option(options, OPTION_SIMD)->choice, index = 0;
    if (strcmp(name, "cpu") == 0)
        return cpu_open(&context->chosen, simd);
    if (parse_opencl(name, &index))
        return opencl_open(&context->chosen, index);
    if (strcmp(name, "auto") != 0)
        return fail(VOLUTE_ERROR_OPTION, "--device is '%s'; expected auto, cpu, opencl or opencl:INDEX",
                    name);
    if (opencl_open(&context->chosen, OPENCL_BEST_GPU) == VOLUTE_OK)
        return cpu_open(&context->fallback, simd);
    context_log(context, VOLUTE_LOG_INFO, "using the CPU: %s", volute_last_error());
    return cpu_open(&context->chosen, simd);
}

volute_status volute_context_create(volute_context **context, const volute_options *options,
                                    volute_log_fn *log, void *user)
{
    TRY(ALLOCATE(*context, 1));
    **context =
        (volute_context){.threads = (int)option_number_or(options, OPTION_THREADS, omp_get_max_threads()),
                         .log = log,
                         .user = user};
    volute_status status = open_devices(*context, options);
    if (status != VOLUTE_OK) {
        volute_context_destroy(*context);
        *context = NULL;
        return status;
    }
    (*context)->chosen->profiles = option(options, OPTION_PROFILE)->choice;
    return VOLUTE_OK;
}

static void close_device(device *dev)
{
    if (dev)
        dev->ops->close(dev);
}

void volute_context_destroy(volute_context *context)
{
    if (!context)
        return;
    close_device(context->chosen);
    close_device(context->fallback);
    free(context);
}

const volute_device_info *volute_context_device(const volute_context *context)
{
    return &context->chosen->info;
}

volute_status volute_list_devices(volute_device_fn *visit, void *user)
{
    device *cpu = NULL;
    TRY(cpu_open(&cpu, 0));
    visit(user, &cpu->info);
    close_device(cpu);
    return opencl_list(visit, user);
}
