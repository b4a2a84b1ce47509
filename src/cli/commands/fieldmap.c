#include <string.h>

#include "cli/console.h"
#include "cli/inputs.h"
#include "cli/outputs.h"
#include "core/memory.h"
#include "core/text.h"
#include "io/job/contexts.h"

typedef struct {
    outputs out;
    scan_source sources[2];
    context_list contexts;
    volute_plan *plan;
    cfloat *images[2];
    float *hertz;
} job;

static void job_free(job *j)
{
    volute_plan_destroy(j->plan);
    contexts_close(&j->contexts);
    for (int echo = 0; echo < 2; echo++) {
        source_close(&j->sources[echo]);
        free(j->images[echo]);
    }
    free(j->hertz);
    outputs_discard(&j->out);
}

/* Two files, or two frames of one. */
static volute_status read_echoes(job *j, const arguments *args)
{
    option_value frames = argument_value(args, "frames");
    range picked = {0, 2, 1};
    for (size_t echo = 0; echo < 2; echo++) {
        scan_source *source = &j->sources[echo];
        TRY(inputs_open(source, args->operands[echo % args->operand_count], args));
        if (args->operand_count == 1 && echo == 0) {
            TRY(volute_options_set(args->options, "frames", NULL));
            TRY(volute_source_read(source, args->options));
            picked = value_range(&frames, source->info.frames);
        }
        if (args->operand_count == 1 && picked.count != 2)
            return fail(VOLUTE_ERROR_INPUT,
                        "%s gives %zu frame%s; name a second file, or pick the two echoes with --frames",
                        args->operands[0], picked.count, plural(picked.count));
        if (args->operand_count == 1)
            TRY(volute_options_set_number(args->options, "frames", (double)range_at(picked, echo)));
        TRY(volute_source_read(source, args->options));
        if (source->info.frames != 1)
            return fail(VOLUTE_ERROR_INPUT, "%s has %zu frames; pick one with --frames", args->operands[echo],
                        source->info.frames);
    }
    const volute_scan_info *a = &j->sources[0].info, *b = &j->sources[1].info;
    if (memcmp(a->size, b->size, sizeof a->size) != 0 || a->coils != b->coils)
        return fail(VOLUTE_ERROR_INPUT, "the echoes differ: %s with %zu coil%s, and %s with %zu",
                    size_label_of(a->size).text, a->coils, plural(a->coils), size_label_of(b->size).text,
                    b->coils);
    return VOLUTE_OK;
}

static volute_status find_spacing(const job *j, const arguments *args, double *milliseconds)
{
    *milliseconds = argument_value(args, "echo-spacing-ms").number;
    if (isnan(*milliseconds))
        *milliseconds =
            1e3 * (j->sources[1].info.first_sample_seconds - j->sources[0].info.first_sample_seconds);
    return *milliseconds != 0
               ? VOLUTE_OK
               : fail(VOLUTE_ERROR_OPTION, "give --echo-spacing-ms: the second echo's time less the first's");
}

/* Each coil's own image keeps the phase between the echoes, with no maps. */
static volute_status reconstruct_echoes(job *j)
{
    const volute_scan_info *info = &j->sources[0].info;
    for (size_t echo = 0; echo < 2; echo++) {
        const scan_source *source = &j->sources[echo];
        TRY(volute_options_set(source->options, "coil-images", "true"));
        TRY(ALLOCATE(j->images[echo], info->coils * voxels_in(info->size)));
        TRY(volute_plan_load_scan(&j->plan, j->contexts.at[0], source->scan, 0, source->options));
        volute_plan_set_progress(j->plan, show_iteration, NULL);
        TRY(volute_plan_solve(j->plan, source->options, NULL, j->images[echo]));
        TRY(volute_plan_keep_calibration(j->plan, j->plan));
        const volute_finding *found = NULL;
        for (size_t i = 0; (found = volute_plan_finding(j->plan, i)); i++)
            if (strcmp(found->kind, "fallback") != 0) /* which is in the log */
                (found->is_warning ? warn : note)("echo %zu: %s", echo + 1, found->message);
    }
    return VOLUTE_OK;
}

static volute_status run(const arguments *args)
{
    SCOPED_BY(job_free) job j = {0};
    double spacing_ms = 0;
    TRY(outputs_open(&j.out, args, true));
    TRY(read_echoes(&j, args));
    TRY(find_spacing(&j, args, &spacing_ms));
    const volute_scan_info *info = &j.sources[0].info;
    size_t pixels = voxels_in(info->size);
    note("%s", info->summary);
    TRY(contexts_open_for_job(&j.contexts, args->options, &j.sources[0], 2, CONSOLE));
    TRY(reconstruct_echoes(&j));
    TRY(ALLOCATE(j.hertz, pixels));
    TRY(volute_estimate_field_map((int)axes_for(info->size), info->size, info->coils, j.images[0],
                                  j.images[1], spacing_ms / 1e3, j.hertz));

    double low = INFINITY, high = -INFINITY, limit = 500 / fabs(spacing_ms);
    for (size_t i = 0; i < pixels; i++) {
        j.images[0][i] = (cfloat){j.hertz[i], 0};
        low = fmin(low, j.hertz[i]);
        high = fmax(high, j.hertz[i]);
    }
    note("the field runs from %.0f to %.0f Hz; with echoes %.4g ms apart, its mean must lie within +-%.0f Hz",
         low, high, spacing_ms, limit);
    limit = fmax(limit, fmax(-low, high));
    image_series series = {.nx = info->size[0],
                           .ny = info->size[1],
                           .nz = info->size[2],
                           .planes = 1,
                           .frames = 1,
                           .style = {.view = VIEW_REAL, .has_window = true, .window = {-limit, limit}},
                           .place = j.sources[0].place,
                           .is_real = true,
                           .name = "field_map"};
    TRY(outputs_begin(&j.out, &series));
    TRY(outputs_frame(&j.out, j.images[0]));
    return outputs_publish(&j.out);
}

static const volute_option_info options[] = {
    OUTPUT_ROW("where the map goes, in Hz; a .png shows at least one turn of phase; may be repeated"),
    VALUE_ROW("echo-spacing-ms", NUMBER, "MS", NULL, -1e4, 1e4,
              "the second echo's time less the first's; an MRD header may give it"),
    QUIET_ROW,
    END_ROW,
};

const command fieldmap_command = {
    .name = "fieldmap",
    .usage = "ECHO1 [ECHO2] --echo-spacing-ms MS -o OUT [OPTION]...",
    .summary = "Estimate a field map from scans at two echo times.\nThey are two files or variables, or two "
               "frames of one.",
    .example = "scan.mat:d1 scan.mat:d2 --size 256 --echo-spacing-ms 4.6 -o hz.npy",
    .least_operands = 1,
    .most_operands = 2,
    .stages = VOLUTE_STAGE_CONTEXT,
    .also = TRAJECTORY_OPTIONS "|arms|frames|axes|method|lambda1|alpha1|lambda0|alpha0|iterations|tolerance|"
                               "shift|gradient-delay|largest-grid|as-is",
    .tables = {options},
    .run = run,
};
