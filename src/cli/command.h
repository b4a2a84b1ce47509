/* A command of the program, and its parsed arguments. */
#ifndef CLI_COMMAND_H
#define CLI_COMMAND_H

#include <stdio.h>

#include <volute/volute.h>

#include "core/error.h"
#include "core/value.h"
#include "io/request.h"

enum { MAX_OPERANDS = 4 };

typedef struct command command;

typedef struct {
    const command *command;
    volute_options *options;       /* the library's */
    given_option given[MAX_GIVEN]; /* the command's own, and those that name files */
    size_t given_count;
    const char *operands[MAX_OPERANDS], *outputs[MAX_OUTPUTS];
    size_t operand_count, output_count;
    bool wants_help;
} arguments;

struct command {
    const char *name, *usage, *summary, *example;
    size_t least_operands, most_operands;
    /* The library's options that it takes: whole stages, and single ones as "a|b". */
    unsigned stages;
    const char *also;
    const char *common; /* the options that its help puts first, or NULL */
    /* Tables of its own, each ending in a row with no name. A file's row has the type VOLUTE_OPTION_ARRAY. */
    const volute_option_info *tables[3];
    volute_status (*run)(const arguments *args);
};

extern const command recon_command, info_command, simulate_command, psf_command, compare_command,
    fieldmap_command, velocity_command, devices_command, bench_command, serve_command;

#define QUIET_ROW FLAG_ROW("quiet", "print only errors and warnings")

/* In place of a command, this word makes the program read an upload for `serve`. */
#define READER_WORD "--read-upload"

/* This is argv[0]. */
extern const char *started_as;

/* The command's options, its own first; NULL past the last. */
const volute_option_info *command_option(const command *c, size_t index);

volute_status arguments_parse(arguments *args, const command *c, int count, char **words);
void arguments_free(arguments *args);

static inline file_request arguments_request(const arguments *args)
{
    return (file_request){args->given,       args->operands,      args->outputs,
                          args->given_count, args->operand_count, args->output_count};
}

/* Of a command's own option, or a file's. NULL if it was not given. */
const char *argument_text(const arguments *args, const char *name);
option_value argument_value(const arguments *args, const char *name);

static inline bool argument_flag(const arguments *args, const char *name)
{
    return argument_value(args, name).choice == 1;
}

void print_command_help(const command *c, FILE *stream);

#endif
