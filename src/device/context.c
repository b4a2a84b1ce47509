#include "device/context.h"

#include <omp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "core/text.h"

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
    if (strncmp(name, "opencl:", 7) != 0)
        return false;
    long number = strtol(name + 7, &end, 10);
    *index = (int)number;
    return end != name + 7 && !*end && number >= 0 && number < 1000;
}

/* Returns the first candidate from `first` on that opens. The last one is open already. */
static device *open_next(volute_context *context, size_t first)
{
    candidate_device *c = &context->candidates[first];
    for (; !c->opened; c++) {
        if (!c->was_tried && opencl_open(&c->opened, c->index, context->fft) == VOLUTE_OK)
            return c->opened;
        c->was_tried = true;
    }
    return c->opened;
}

static const char *name_of(const device *dev)
{
    return !dev || is_native(dev) ? "the CPU" : dev->info.id;
}

static void warn_of_fallback(const volute_context *context, const device *next, const char *why,
                             char warning[FINDING_TEXT_BYTES])
{
    warning[0] = '\0';
    append(warning, FINDING_TEXT_BYTES, "using %s: %s", name_of(next), why);
    context_log(context, VOLUTE_LOG_WARNING, "using %s: %s", name_of(next), why);
}

device *context_device_after(volute_context *context, const device *failed, char warning[FINDING_TEXT_BYTES])
{
    failure why = {0};
    device *next = NULL;
    failure_keep(&why, VOLUTE_ERROR_DEVICE);
    pthread_mutex_lock(&context->lock);
    for (size_t i = 1; i < context->candidate_count && !next; i++)
        if (context->candidates[i - 1].opened == failed)
            next = open_next(context, i);
    pthread_mutex_unlock(&context->lock);
    if (next)
        warn_of_fallback(context, next, why.message, warning);
    return next;
}

static volute_status choose_device(volute_context *context, int simd)
{
    int order[MAX_DEVICES];
    size_t gpus = 0;
    if (opencl_rank(order, &gpus, false) != VOLUTE_OK)
        gpus = 0;
    for (size_t i = 0; i < gpus; i++)
        context->candidates[i].index = order[i];
    context->candidate_count = gpus + 1;
    TRY(cpu_open(&context->candidates[gpus].opened, simd));
    context->chosen = open_next(context, 0);
    if (!gpus)
        context_log(context, VOLUTE_LOG_INFO, "using the CPU: %s", volute_last_error());
    else if (!context->candidates[0].opened)
        warn_of_fallback(context, context->chosen, volute_last_error(), context->fallback);
    return VOLUTE_OK;
}

static volute_status choose_fft(volute_context *context, const volute_options *options)
{
    const char *usual = getenv("VOLUTE_FFT");
    option_value fft = *option(options, OPTION_FFT);
    if (!fft.set && usual && *usual && value_parse(volute_option_at(OPTION_FFT), usual, &fft) != VOLUTE_OK)
        return fail(VOLUTE_ERROR_OPTION, "VOLUTE_FFT is '%.40s'; expected auto, clfft or fused", usual);
    context->fft = fft.choice;
    return VOLUTE_OK;
}

static volute_status open_devices(volute_context *context, const volute_options *options)
{
    const char *name = option(options, OPTION_DEVICE)->text;
    int simd = option(options, OPTION_SIMD)->choice, order[MAX_DEVICES];
    size_t count = 0;
    if (strcmp(name, "cpu") == 0)
        return cpu_open(&context->chosen, simd);
    TRY(choose_fft(context, options));
    if (strcmp(name, "auto") == 0)
        return choose_device(context, simd);
    if (strcmp(name, "opencl") == 0)
        TRY(opencl_rank(order, &count, true));
    else if (!parse_opencl(name, order))
        return fail(VOLUTE_ERROR_OPTION, "--device is '%s'; expected auto, cpu, opencl or opencl:INDEX",
                    name);
    return opencl_open(&context->chosen, order[0], context->fft);
}

volute_status volute_context_create(volute_context **context, const volute_options *options,
                                    volute_log_fn *log, void *user)
{
    TRY(ALLOCATE(*context, 1));
    **context =
        (volute_context){.threads = (int)option_number_or(options, OPTION_THREADS, omp_get_max_threads()),
                         .log = log,
                         .user = user};
    pthread_mutex_init(&(*context)->lock, NULL);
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
    if (!context->candidate_count)
        close_device(context->chosen);
    for (size_t i = 0; i < context->candidate_count; i++)
        close_device(context->candidates[i].opened);
    pthread_mutex_destroy(&context->lock);
    free(context);
}

const volute_device_info *volute_context_device(const volute_context *context)
{
    return &context->chosen->info;
}

const volute_profile_entry *volute_context_profile(volute_context *context, size_t index)
{
    device *dev = context->chosen;
    return dev->ops->device_profile ? dev->ops->device_profile(dev, index) : NULL;
}

const volute_device_counts *volute_context_counts(volute_context *context)
{
    static _Thread_local volute_device_counts sum;
    const volute_profile_entry *entry = NULL;
    const device *dev = context->chosen;
    sum = (volute_device_counts){.waits = dev->waits,
                                 .wait_cpu_seconds = 1e-9 * (double)dev->wait_cpu_nanoseconds};
    for (size_t i = 0; (entry = volute_context_profile(context, i)); i++) {
        sum.commands += strcmp(entry->name, "allocate") == 0 ? 0 : entry->calls;
        sum.bytes_up += strcmp(entry->name, "write") == 0 ? entry->bytes : 0;
        sum.bytes_down += strcmp(entry->name, "read") == 0 ? entry->bytes : 0;
        sum.traffic_bytes += entry->traffic_bytes;
    }
    return is_native(dev) ? NULL : &sum;
}

volute_status volute_list_devices(volute_device_fn *visit, void *user)
{
    device *cpu = NULL;
    TRY(cpu_open(&cpu, 0));
    visit(user, &cpu->info);
    close_device(cpu);
    return opencl_list(visit, user);
}
