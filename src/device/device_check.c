/* The public check of a device. */
#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "device/context.h"
#include "device/exercise.h"

/* clFFT compiles for each length, so it gets few. Among them is 128, which some compilers refuse. The last
 * size has the fused engine's remaining radix. */
static const exercise_size sizes[] = {
    {61, 19, 1, 3, 2, 700}, {19, 20, 7, 2, 2, 300}, {37, 150, 1, 1, 1, 100}};

static volute_status check_engine(const char *id, const char *fft, volute_check_fn *visit, void *user,
                                  bool *passed)
{
    volute_options options = *options_or_defaults(NULL);
    volute_context *context = NULL;
    volute_check found = {.fft = fft, .limits = ""};
    failure why = {0};
    double start = now_seconds();
    TRY(volute_options_set(&options, "device", id));
    TRY(volute_options_set(&options, "fft", fft));
    volute_status status = volute_context_create(&context, &options, NULL, NULL);
    if (status == VOLUTE_ERROR_OPTION)
        return status;
    if (status == VOLUTE_OK)
        context->chosen->retests = true;
    size_t count = COUNT_OF(sizes) - (fft && strcmp(fft, "clfft") == 0);
    for (size_t i = 0; i < count && status == VOLUTE_OK; i++)
        status = exercise_device(context->chosen, sizes[i], context->threads, &found.error);
    failure_keep(&why, status);
    found.failure = status == VOLUTE_OK ? NULL : why.message;
    found.limits = context ? context->chosen->limits : "";
    found.seconds = now_seconds() - start;
    if (visit)
        visit(user, &found);
    volute_context_destroy(context);
    *passed = *passed || status == VOLUTE_OK;
    failure_raise(&why);
    return VOLUTE_OK;
}

volute_status volute_check_device(const char *id, const char *fft, volute_check_fn *visit, void *user)
{
    bool passed = false, is_cpu = id && strcmp(id, "cpu") == 0;
    if (!id || (!is_cpu && strncmp(id, "opencl", 6) != 0))
        return fail(VOLUTE_ERROR_OPTION, "a check takes the device cpu, opencl or opencl:INDEX");
    if (is_cpu || fft) {
        TRY(check_engine(id, is_cpu ? NULL : fft, visit, user, &passed));
    } else {
        TRY(check_engine(id, "fused", visit, user, &passed));
        TRY(check_engine(id, "clfft", visit, user, &passed));
    }
    return passed ? VOLUTE_OK : fail(VOLUTE_ERROR_DEVICE, "%s fails its check: %s", id, volute_last_error());
}
