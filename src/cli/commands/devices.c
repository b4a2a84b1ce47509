/* A check runs each engine in a process of its own, so that a driver that crashes or hangs is reported. This
 * process then loads no driver, and so is safe to fork. */
#include <string.h>
#include <sys/utsname.h>

#include "cli/child.h"
#include "cli/command.h"
#include "core/memory.h"
#include "core/numbers.h"
#include "core/text.h"

enum { MOST_DEVICES = 65, MOST_SECONDS = 300 };

/* This is what the children find out. */
typedef struct {
    char ids[MOST_DEVICES][24], lines[MOST_DEVICES][512], note[MESSAGE_BYTES];
    size_t count, current;
    const char *fft;
} survey;

static void add_device(void *user, const volute_device_info *device)
{
    survey *s = user;
    if (s->count == MOST_DEVICES)
        return;
    APPEND(s->ids[s->count], "%s", device->id);
    APPEND(s->lines[s->count], "%-10s %-7s %s (%s; %d compute units, %.1f GB)", device->id, device->kind,
           device->name, device->driver, device->compute_units, (double)device->memory_bytes / (1 << 30));
    s->count++;
}

static volute_status list(void *argument)
{
    survey *s = argument;
    volute_status status = volute_list_devices(add_device, s);
    if (status == VOLUTE_ERROR_DEVICE)
        APPEND(s->note, "%s", volute_last_error());
    return status == VOLUTE_ERROR_DEVICE ? VOLUTE_OK : status;
}

static void print_check(void *user, const volute_check *check)
{
    (void)user;
    if (*check->limits && strcmp(check->fft, "fused") == 0)
        printf("%10s %s\n", "", check->limits);
    printf("%10s %-7s ", "", check->fft ? check->fft : "vectors");
    if (check->failure)
        printf("FAILED: %s\n", check->failure);
    else
        printf("ok: within %.1e of the portable CPU code, in %.1f s\n", check->error, check->seconds);
}

static volute_status check_one(void *argument)
{
    const survey *s = argument;
    return volute_check_device(s->ids[s->current], s->fft, print_check, NULL);
}

static bool check_device(survey *s)
{
    static const char *const engines[] = {"fused", "clfft"};
    size_t count = s->current ? COUNT_OF(engines) : 1, passed = 0;
    for (size_t i = 0; i < count; i++) {
        s->fft = engines[i];
        volute_status status = child_run(check_one, s, sizeof *s, MOST_SECONDS);
        if (status == VOLUTE_ERROR_SYSTEM)
            printf("%10s %-7s FAILED: %s\n", "", s->current ? s->fft : "vectors", volute_last_error());
        passed += status == VOLUTE_OK;
    }
    if (passed && passed < count)
        printf("%10s usable, with the engine that passed\n", "");
    return passed > 0;
}

static volute_status run(const arguments *args)
{
    SCOPED survey *s = NULL;
    char failed[512] = "";
    bool checks = argument_flag(args, "check");
    struct utsname system;
    TRY(ALLOCATE(s, 1));
    if (checks && uname(&system) == 0)
        printf("volute %s, compiler %s, %s %s on %s\n", volute_version(), __VERSION__, system.sysname,
               system.release, system.machine);
    TRY(checks ? child_run(list, s, sizeof *s, MOST_SECONDS) : list(s));
    for (; s->current < s->count; s->current++) {
        puts(s->lines[s->current]);
        if (checks && !check_device(s))
            APPEND(failed, " %s", s->ids[s->current]);
    }
    if (*s->note)
        printf("%-10s none: %s\n", "opencl", s->note);
    fflush(stdout);
    return *failed ? fail(VOLUTE_ERROR_DEVICE, "do not use:%s", failed) : VOLUTE_OK;
}

static const volute_option_info options[] = {
    FLAG_ROW("check",
             "run every kernel and both engines on each device against the CPU; send this with a bug report"),
    END_ROW,
};

const command devices_command = {
    .name = "devices",
    .usage = "[--check]",
    .summary =
        "List the devices that --device can name.\n'auto' takes the fastest GPU among them, or else 'cpu'.",
    .tables = {options},
    .run = run,
};
