#include "cli/commands/simulate_example.h"

#include <string.h>

#include "core/options.h"
#include "core/text.h"
#include "sim/forward.h"

#define NEVER                                                                                                \
    "traj|frames|beats|breaths|rotate|beyond|spikes|padding|fade|eddy-currents|girf|gradient-delay|"         \
    "density-weighted|concomitant|measure-field"

enum { MOST_SETTINGS = 8 };

static const struct {
    const char *refused, *settings[MOST_SETTINGS][2];
} examples[] = {
    [EXAMPLE_FINGERPRINTING] = {NEVER "|image|phantom",
                                {{"coils", "6"}, {"arms", "1"}, {"acceleration", "16"}, {"rotate", "true"}}},
    [EXAMPLE_WATER_FAT] =
        {NEVER "|image|phantom|steps",
         {{"coils", "6"}, {"arms", "4"}, {"echo-time-ms", "1.2,2,2.8"}, {"tesla", "3"}, {"dwell-us", "4"}}},
    [EXAMPLE_SHOTS] = {NEVER "|steps", {{"coils", "8"}, {"arms", "4"}, {"acceleration", "1"}}},
};

static example_kind kind_of(const arguments *args)
{
    return (example_kind)argument_value(args, "example").choice;
}

static bool is_given(const arguments *args, const volute_option_info *row)
{
    return argument_text(args, row->name) || (row->stage && volute_options_is_set(args->options, row->name));
}

static volute_status set_unless_given(arguments *args, const char *name, const char *text)
{
    const volute_option_info *row = NULL;
    for (size_t i = 0; (row = command_option(args->command, i)) && strcmp(row->name, name) != 0;)
        i++;
    if (!row || is_given(args, row))
        return VOLUTE_OK;
    if (row->stage)
        return volute_options_set(args->options, name, text);
    if (args->given_count == MAX_GIVEN)
        return fail(VOLUTE_ERROR_OPTION, "more than %d options", MAX_GIVEN);
    args->given[args->given_count++] = (given_option){row, text};
    return VOLUTE_OK;
}

volute_status example_complete_arguments(arguments *args)
{
    const char *name = argument_text(args, "example");
    if (!name)
        return argument_text(args, "steps")
                   ? fail(VOLUTE_ERROR_OPTION, "--steps needs --example fingerprinting")
                   : VOLUTE_OK;
    example_kind kind = kind_of(args);
    const volute_option_info *row = NULL;
    for (size_t i = 0; (row = command_option(args->command, i)); i++)
        if (word_index(examples[kind].refused, row->name) >= 0 && is_given(args, row))
            return fail(VOLUTE_ERROR_OPTION, "--example %s and --%s do not go together", name, row->name);
    if (argument_value(args, "model").choice == MODEL_ANALYTIC)
        return fail(VOLUTE_ERROR_OPTION, "--example needs --model exact or nufft");
    for (size_t i = 0; examples[kind].settings[i][0]; i++)
        TRY(set_unless_given(args, examples[kind].settings[i][0], examples[kind].settings[i][1]));
    if (kind == EXAMPLE_WATER_FAT && !argument_text(args, "field-map"))
        TRY(set_unless_given(args, "off-resonance", "100"));
    if (!argument_text(args, "samples") && !argument_text(args, "trajectory"))
        TRY(set_unless_given(args, "max-gradient", "30"));
    if (!argument_text(args, "image"))
        TRY(set_unless_given(args, "size", "128"));
    return set_unless_given(args, "model", "nufft");
}

size_t example_steps(const arguments *args)
{
    if (kind_of(args) == EXAMPLE_WATER_FAT)
        return (size_t)MAX(option(args->options, OPTION_ECHO_TIME)->count, 1);
    return kind_of(args) == EXAMPLE_FINGERPRINTING ? (size_t)argument_value(args, "steps").number : 1;
}

volute_status example_run(example *e, const simulation *s, const arguments *args)
{
    if (kind_of(args) == EXAMPLE_FINGERPRINTING)
        TRY(example_fingerprinting(e, s));
    else if (kind_of(args) == EXAMPLE_WATER_FAT)
        TRY(example_water_fat(e, s, option(args->options, OPTION_ECHO_TIME),
                              option(args->options, OPTION_TESLA)->number));
    else
        TRY(example_shots(e, s));
    if (!isnan(s->snr_db))
        add_noise(s->data, s->frames * s->coils * s->arms * s->readout, s->snr_db, s->seed);
    return VOLUTE_OK;
}
