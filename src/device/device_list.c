/* Contexts on several devices at once. */
#include <string.h>
#include <volute/context.h>

#include "core/options.h"
#include "core/text.h"

typedef struct {
    char all[512], gpus[512];
} device_names;

static void collect(void *user, const volute_device_info *device)
{
    device_names *names = user;
    if (strcmp(device->kind, "native") != 0)
        APPEND(names->all, "%s,", device->id);
    if (strcmp(device->kind, "gpu") == 0)
        APPEND(names->gpus, "%s,", device->id);
}

volute_status volute_contexts_create(volute_context **contexts, size_t capacity, size_t *count,
                                     const volute_options *options, volute_log_fn *log, void *user)
{
    device_names names = {"", ""};
    const char *wanted = volute_options_get(options, "device");
    *count = 0;
    if (strcmp(wanted, "opencl:all") == 0) {
        TRY(volute_list_devices(collect, &names));
        wanted = names.gpus[0] ? names.gpus : names.all;
    }
    volute_options one = *options_or_defaults(options);
    volute_status status = VOLUTE_OK;
    do {
        char name[128] = "";
        size_t length = strcspn(wanted, ",");
        APPEND(name, "%.*s", (int)length, wanted);
        wanted += length + (wanted[length] == ',');
        status = volute_options_set(&one, "device", name);
        if (*count == capacity)
            status = fail(VOLUTE_ERROR_OPTION, "--device names more than %zu devices", capacity);
        if (status == VOLUTE_OK)
            status = volute_context_create(&contexts[*count], &one, log, user);
        *count += status == VOLUTE_OK;
    } while (*wanted && status == VOLUTE_OK);
    while (status != VOLUTE_OK && *count)
        volute_context_destroy(contexts[--*count]);
    return status;
}
