#include "cli/command.h"

static void print_device(void *user, const volute_device_info *device)
{
    (void)user;
    printf("%-10s %-7s %s (%s; %d compute units, %.1f GB)\n", device->id, device->kind, device->name,
           device->driver, device->compute_units, (double)device->memory_bytes / (1 << 30));
}

static volute_status run(const arguments *args)
{
    (void)args;
    volute_status status = volute_list_devices(print_device, NULL);
    if (status != VOLUTE_ERROR_DEVICE)
        return status;
    printf("%-10s none: %s\n", "opencl", volute_last_error());
    return VOLUTE_OK;
}

const command devices_command = {
    .name = "devices",
    .usage = "",
    .summary =
        "List the devices that --device can name.\n'auto' takes the first GPU among them, or else 'cpu'.",
    .run = run,
};
