/* The command line, parsed against tables of options. */
#include <string.h>
#include <unistd.h>

#include "cli/command.h"
#include "core/numbers.h"
#include "core/text.h"
#include "io/formats/read.h"

const char *started_as;

static bool has_own_option(const command *c, const char *name)
{
    for (size_t t = 0; t < COUNT_OF(c->tables) && c->tables[t]; t++)
        for (const volute_option_info *row = c->tables[t]; row->name; row++)
            if (strcmp(row->name, name) == 0)
                return true;
    return false;
}

const volute_option_info *command_option(const command *c, size_t index)
{
    for (size_t t = 0; t < COUNT_OF(c->tables) && c->tables[t]; t++)
        for (const volute_option_info *row = c->tables[t]; row->name; row++)
            if (index-- == 0)
                return row;
    const volute_option_info *row = NULL;
    for (size_t i = 0; (row = volute_option_at(i)); i++)
        if ((row->stage & c->stages || word_index(c->also, row->name) >= 0) &&
            !has_own_option(c, row->name) && index-- == 0)
            return row;
    return NULL;
}

static const volute_option_info *find_option(const command *c, const char *name)
{
    const volute_option_info *row = NULL;
    for (size_t i = 0; (row = command_option(c, i)) && strcmp(row->name, name) != 0;)
        i++;
    return row;
}

static volute_status unknown_option(const command *c, const char *word, const char *name)
{
    const volute_option_info *row = NULL;
    guess meant = {name, NULL, 0};
    for (size_t i = 0; (row = command_option(c, i)); i++)
        guess_consider(&meant, row->name);
    if (meant.nearest)
        return fail(VOLUTE_ERROR_OPTION, "unknown option %.60s; did you mean --%s?", word, meant.nearest);
    return fail(VOLUTE_ERROR_OPTION, "unknown option %.60s; see volute %s --help", word, c->name);
}

static volute_status keep(arguments *args, const volute_option_info *row, const char *text)
{
    option_value checked;
    if (strcmp(row->name, "output") == 0) {
        if (args->output_count == MAX_OUTPUTS)
            return fail(VOLUTE_ERROR_OPTION, "more than %d outputs", MAX_OUTPUTS);
        args->outputs[args->output_count++] = text;
        return VOLUTE_OK;
    }
    /* A file of angles has an option of its own, which the library's other callers need. */
    if (strcmp(row->name, "arm-angle") == 0 && value_parse(row, text, &checked) != VOLUTE_OK &&
        access(parse_file_spec(text).path, F_OK) == 0)
        row = volute_option_find("arm-angles");
    if (row->stage &&
        (row->type != VOLUTE_OPTION_ARRAY || (row->choices && word_index(row->choices, text) >= 0)))
        return volute_options_set(args->options, row->name, text);
    if (row->type != VOLUTE_OPTION_ARRAY)
        TRY(value_parse(row, text, &checked));
    if (args->given_count == MAX_GIVEN)
        return fail(VOLUTE_ERROR_OPTION, "more than %d options", MAX_GIVEN);
    args->given[args->given_count++] = (given_option){row, text};
    return VOLUTE_OK;
}

/* Takes "--name", "--name=value" or "--name value", and steps *at past the value. */
static volute_status parse_option(arguments *args, int count, char **words, int *at)
{
    const char *word = words[*at], *value = strchr(word, '=');
    const char *start = word + strspn(word, "-");
    char name[48] = "";
    APPEND(name, "%.*s", (int)strcspn(start, "="), start);
    const volute_option_info *row = find_option(args->command, strcmp(word, "-o") == 0   ? "output"
                                                               : strcmp(word, "-q") == 0 ? "quiet"
                                                                                         : name);
    if (!row)
        return unknown_option(args->command, word, name);
    if (value || row->type == VOLUTE_OPTION_FLAG)
        return keep(args, row, value ? value + 1 : "true");
    if (*at + 1 == count || strncmp(words[*at + 1], "--", 2) == 0)
        return fail(VOLUTE_ERROR_OPTION, "%s needs a value", word);
    return keep(args, row, words[++*at]);
}

volute_status arguments_parse(arguments *args, const command *c, int count, char **words)
{
    *args = (arguments){.command = c};
    TRY(volute_options_create(&args->options, NULL));
    bool only_operands = false;
    for (int at = 0; at < count && !args->wants_help; at++) {
        const char *word = words[at];
        if (only_operands || word[0] != '-' || !word[1]) {
            if (args->operand_count == c->most_operands)
                return fail(VOLUTE_ERROR_OPTION, "unexpected '%.200s'; usage: volute %s %s", word, c->name,
                            c->usage);
            args->operands[args->operand_count++] = word;
        } else if (strcmp(word, "--") == 0) {
            only_operands = true;
        } else if (word_index("-h|--help", word) >= 0) {
            args->wants_help = true;
        } else {
            TRY(parse_option(args, count, words, &at));
        }
    }
    if (!args->wants_help && args->operand_count < c->least_operands)
        return fail(VOLUTE_ERROR_OPTION, "a file is missing; usage: volute %s %s", c->name, c->usage);
    return VOLUTE_OK;
}

void arguments_free(arguments *args)
{
    volute_options_destroy(args->options);
}

const char *argument_text(const arguments *args, const char *name)
{
    file_request request = arguments_request(args);
    return request_text(&request, name);
}

option_value argument_value(const arguments *args, const char *name)
{
    const volute_option_info *row = find_option(args->command, name);
    option_value value = {.choice = -1, .number = NAN};
    if (row && row->stage)
        value_parse(
            row, volute_options_is_set(args->options, name) ? volute_options_get(args->options, name) : NULL,
            &value);
    else if (row)
        value_parse(row, argument_text(args, name), &value);
    return value;
}
