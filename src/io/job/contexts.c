#include "io/job/contexts.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "core/space.h"
#include "core/text.h"

/* This is an assumption, which VOLUTE_GPU_STARTUP_SECONDS replaces. PoCL takes 0.1 s to list its devices. */
#define STARTUP_SECONDS 0.25

/* The first fits one core's time for 256 x 256 with one coil and 360 x 360 with eight. The others are rough,
 * and err toward the GPU. */
#define SECONDS_PER_VALUE 5e-7
enum { SAMPLES_PER_VALUE = 10, USUAL_ITERATIONS = 50, SEARCH_FACTOR = 10 };

volute_status contexts_open(context_list *list, const volute_options *options, logger to)
{
    return volute_contexts_create(list->at, MAX_CONTEXTS, &list->count, options, to.log, to.user);
}

static double seconds_on_one_core(const volute_scan_info *info, size_t unknowns,
                                  const volute_options *options)
{
    double values =
        (double)(voxels_in(info->size) * unknowns) + (double)(info->arms * info->readout) / SAMPLES_PER_VALUE;
    const option_value *iterations = option(options, OPTION_ITERATIONS);
    const bool costs_more[] = {info->has_field_map || info->has_r2star || options_add_field(options) ||
                                   option(options, OPTION_WATER_FAT)->choice,
                               option(options, OPTION_TUNE)->choice, options_find_response(options),
                               option(options, OPTION_SHOT_PHASE)->choice};
    for (size_t i = 0; i < COUNT_OF(costs_more); i++)
        values *= costs_more[i] ? SEARCH_FACTOR : 1;
    if (iterations->set)
        values *= fmax(iterations->number / USUAL_ITERATIONS, 1);
    return SECONDS_PER_VALUE * values * (double)(info->coils + 1);
}

volute_status contexts_open_for_job(context_list *list, const volute_options *options,
                                    const scan_source *source, int solves, logger to)
{
    const char *given = getenv("VOLUTE_GPU_STARTUP_SECONDS");
    double startup = STARTUP_SECONDS;
    if (strcmp(volute_options_get(options, "device"), "auto") != 0 || source->all_frames > 1)
        return contexts_open(list, options, to);
    if (given && *given && !(parse_number(given, &startup) && startup >= 0))
        return fail(VOLUTE_ERROR_OPTION, "VOLUTE_GPU_STARTUP_SECONDS is '%.40s'; expected 0 or more seconds",
                    given);
    size_t unknowns = option(source->options, OPTION_COIL_IMAGES)->choice ? 1 : source_planes(source);
    if (solves * seconds_on_one_core(&source->info, unknowns, source->options) >= startup)
        return contexts_open(list, options, to);
    volute_options on_cpu = *options;
    TRY(volute_options_set(&on_cpu, "device", "cpu"));
    log_line(to, VOLUTE_LOG_INFO,
             "using the CPU: the job is too small to repay the start-up of a GPU's driver");
    return contexts_open(list, &on_cpu, to);
}

void contexts_close(context_list *list)
{
    while (list->count)
        volute_context_destroy(list->at[--list->count]);
}
