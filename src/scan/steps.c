#include "scan/steps.h"

#include "core/options.h"
#include "core/text.h"
#include "scan/basis/basis.h"
#include "scan/basis/table.h"
#include "scan/input.h"
#include "scan/placement.h"
#include "scan/position.h"

/* Sets *name to the option that asks for several unknowns, or to NULL. */
static volute_status check_options(const volute_input *input, const volute_options *options,
                                   const char **name)
{
    enum { WAYS = 3 };
    const struct {
        bool holds;
        const char *name;
    } asked[] = {
        {input_offers(input, "basis")->count > 0, "basis"},
        {input_offers(input, "dictionary")->count > 0, "dictionary"},
        {option(options, OPTION_WATER_FAT)->choice, "water-fat"},
        {option(options, OPTION_METHOD)->choice == METHOD_GRIDDING, "method gridding"},
        {options_say_temporal(options), "temporal, or an option that implies it"},
        {option(options, OPTION_COIL_IMAGES)->choice, "coil-images"},
        {option(options, OPTION_TUNE)->choice, "tune"},
        {option(options, OPTION_SHOT_PHASE)->choice, "shot-phase"},
    };
    *name = NULL;
    for (size_t i = 0; i < COUNT_OF(asked); i++) {
        if (asked[i].holds && *name)
            return fail(VOLUTE_ERROR_OPTION, "--%s does not work with --%s", *name, asked[i].name);
        *name = asked[i].holds && i < WAYS ? asked[i].name : *name;
    }
    return VOLUTE_OK;
}

static size_t steps_along(const volute_scan *scan, volute_axis kind)
{
    return scan_length_along(scan, kind) * (kind == VOLUTE_AXIS_TIME ? scan->windows : 1);
}

/* The one axis of frames that has no kind stands in for a kind that the scan lacks. */
static void name_frames(volute_scan *scan, volute_axis kind)
{
    layout *l = &scan->layout;
    for (layout_axis *a = l->axes; a < l->axes + l->rank; a++)
        if (a->role == VOLUTE_AXIS_FRAME && !a->kind && steps_along(scan, kind) == 1 &&
            a->length == scan_length_along(scan, VOLUTE_AXIS_FRAME))
            a->kind = kind;
}

/* The steps of a table of that length lie along time, the echoes (as in BART), the one axis of frames, or the
 * arms. */
static void find_steps(volute_scan *scan, size_t length, const volute_options *options)
{
    size_t times = steps_along(scan, VOLUTE_AXIS_TIME), echoes = steps_along(scan, VOLUTE_AXIS_ECHO),
           others = steps_along(scan, VOLUTE_AXIS_FRAME);
    bool arms_fit = times == 1 && echoes != length && others != length && scan->arms.count == length &&
                    !option(options, OPTION_FRAME_ARMS)->set;
    scan->step_axis = VOLUTE_AXIS_TIME;
    if (arms_fit) {
        scan->info.arms = scan->partitions;
        scan->windows = scan->arms.count;
        scan->window_step = 1;
    } else if (times != length && echoes > 1 && (echoes == length || (times == 1 && others != length))) {
        scan->step_axis = VOLUTE_AXIS_ECHO;
    } else {
        name_frames(scan, VOLUTE_AXIS_TIME);
    }
}

/* The option "frames" picks among the frames that remain. Where there is only one, it picks steps. */
static volute_status pick_steps(volute_scan *scan, const volute_options *options)
{
    size_t steps = scan->step_axis ? steps_along(scan, scan->step_axis) : 1,
           frames = layout_length(&scan->layout, VOLUTE_AXIS_FRAME) * scan->windows / steps;
    bool picks_steps = frames == 1 && steps > 1;
    scan->steps = (range){0, steps, 1};
    scan->frames = (range){0, frames, 1};
    TRY(value_pick_frames(option(options, OPTION_FRAMES), picks_steps ? steps : frames,
                          picks_steps ? &scan->steps : &scan->frames));
    scan->info.frames = scan->frames.count;
    scan->info.steps = scan->steps.count;
    scan->info.arms *= scan->steps.count;
    return VOLUTE_OK;
}

/* A table has a column for each step that is stored, or for each that is kept. */
static volute_status fit_to_steps(const volute_scan *scan, const char *role, volute_array *table)
{
    size_t stored = steps_along(scan, scan->step_axis), length = table->shape[1];
    if (length == stored)
        *table = table_columns(table, scan->steps);
    if (table->shape[1] == scan->steps.count)
        return VOLUTE_OK;
    char more[160] = "";
    if (stored == 1)
        APPEND(more, " and %zu arm%s; name the axis of time in --axes, or give --frame-arms",
               scan->arms.count, plural(scan->arms.count));
    else if (stored != scan->steps.count)
        APPEND(more, ", of which --frames keeps %zu; either length would do", scan->steps.count);
    else if (table->shape[0] == stored)
        APPEND(more, "; time must be the array's last axis");
    return fail(VOLUTE_ERROR_INPUT, "--%s %s has %zu step%s in time, and the scan has %zu%s", role,
                array_label(table).text, length, plural(length), stored, more);
}

static volute_status settle_basis(volute_scan *scan, const offers *offered, const volute_options *options)
{
    volute_array table;
    TRY(table_choose(offered->arrays, offered->count, "basis", "basis|phi", "(K, time)", false, &table));
    /* No basis has more vectors than steps. */
    if (table.shape[0] > table.shape[1])
        table = table_transposed(&table);
    find_steps(scan, table.shape[1], options);
    TRY(pick_steps(scan, options));
    TRY(fit_to_steps(scan, "basis", &table));
    scan->info.unknowns = table.shape[0];
    if (scan->info.unknowns > scan->info.steps)
        return fail(VOLUTE_ERROR_INPUT, "--basis has %zu vectors, and --frames keeps only %zu step%s",
                    scan->info.unknowns, scan->info.steps, plural(scan->info.steps));
    return basis_read(&table, &scan->basis);
}

static volute_status settle_dictionary(volute_scan *scan, const volute_input *input,
                                       const volute_options *options)
{
    const offers *offered = input_offers(input, "dictionary");
    volute_array *signals = &scan->dictionary, *values = &scan->dictionary_values;
    TRY(table_choose(offered->arrays, offered->count, "dictionary", "dictionary|dict|signals|atoms",
                     "(entries, time)", false, signals));
    find_steps(scan, signals->shape[1], options);
    TRY(pick_steps(scan, options));
    TRY(fit_to_steps(scan, "dictionary", signals));
    offered = input_offers(input, "dictionary-values");
    if (!offered->count)
        return VOLUTE_OK;
    TRY(table_choose(offered->arrays, offered->count, "dictionary-values",
                     "values|dictionary_values|parameters|lut", "(entries, P)", true, values));
    if (values->shape[0] != signals->shape[0] && values->shape[1] == signals->shape[0])
        *values = table_transposed(values);
    if (values->shape[0] != signals->shape[0])
        return fail(VOLUTE_ERROR_INPUT,
                    "--dictionary-values %s has %zu rows, and the dictionary has %zu entries",
                    array_label(values).text, values->shape[0], signals->shape[0]);
    return VOLUTE_OK;
}

volute_status settle_steps(volute_scan *scan, const volute_input *input, const volute_options *options)
{
    const char *asked = NULL;
    TRY(check_options(input, options, &asked));
    scan->info.unknowns = 1;
    if (input_offers(input, "dictionary")->count)
        return settle_dictionary(scan, input, options);
    bool has_rank = !isnan(option(options, OPTION_RANK)->number),
         has_values = input_offers(input, "dictionary-values")->count > 0;
    if (has_rank || has_values)
        scan_findings_add(&scan->findings, "no-effect", true, "%s no effect without --dictionary",
                          !has_values ? "--rank has"
                          : has_rank  ? "--rank and --dictionary-values have"
                                      : "--dictionary-values has");
    if (input_offers(input, "basis")->count)
        return settle_basis(scan, input_offers(input, "basis"), options);
    if (asked) {
        scan->step_axis = VOLUTE_AXIS_ECHO;
        scan->info.unknowns = 2;
        name_frames(scan, VOLUTE_AXIS_ECHO);
    }
    return pick_steps(scan, options);
}

static volute_status check_water_and_fat(const volute_scan *scan)
{
    if (scan->info.steps > 1 && scan->echo_times.count < 2)
        return ask("echo-time-ms", "",
                   "--water-fat needs the time of each of the %zu echoes: give --echo-time-ms as a list",
                   steps_along(scan, VOLUTE_AXIS_ECHO));
    if (isnan(scan->info.dwell_seconds))
        return ask("dwell-us", "", "--water-fat needs the time from one sample to the next: give --dwell-us");
    if (isnan(scan_placement(scan, 0)->tesla))
        return ask("tesla", "",
                   "--water-fat needs the main field, which sets fat's frequencies: give --tesla");
    return VOLUTE_OK;
}

volute_status settle_unknowns(volute_scan *scan, const volute_options *options)
{
    if (option(options, OPTION_WATER_FAT)->choice)
        return check_water_and_fat(scan);
    if (!scan->dictionary.real)
        return VOLUTE_OK;
    size_t given = (size_t)option_number_or(options, OPTION_RANK, 0);
    scan->info.unknowns = given;
    TRY(basis_of_dictionary(&scan->dictionary, &scan->info.unknowns, &scan->basis_energy, &scan->basis));
    if (!given && scan->basis_energy < 0.99 * USUAL_ENERGY)
        scan_findings_add(
            &scan->findings, "reading", true,
            "%zu vectors keep only %.1f%% of the dictionary's energy, so the images cannot follow "
            "its signals closely",
            scan->info.unknowns, 100 * scan->basis_energy);
    return VOLUTE_OK;
}

void summarise_unknowns(volute_scan *scan)
{
    if (scan->dictionary.real)
        APPEND(scan->summary, "; dictionary of %zu entries, of whose energy rank %zu keeps %.2f%%",
               scan->dictionary.shape[0], scan->info.unknowns, 100 * scan->basis_energy);
    else if (scan->basis)
        APPEND(scan->summary, "; basis of rank %zu", scan->info.unknowns);
    else if (scan->step_axis)
        APPEND(scan->summary, "; water and fat");
}
