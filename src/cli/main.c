#include <string.h>

#include "cli/command.h"
#include "cli/console.h"
#include "cli/heap.h"
#include "core/memory.h"
#include "core/numbers.h"
#include "core/text.h"
#include "service/service.h"

enum { EXIT_USAGE = 2, EXIT_INTERRUPTED = 130 };

static const command *const commands[] = {
    &recon_command,    &info_command,     &simulate_command, &psf_command,   &compare_command,
    &fieldmap_command, &velocity_command, &devices_command,  &bench_command, &serve_command};

static void print_overview(FILE *stream)
{
    fputs("usage: volute COMMAND [OPTION]...\n\nTurns undersampled spiral and other non-Cartesian MRI scans "
          "into images.\n\n",
          stream);
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        fprintf(stream, "  %-10s%.*s\n", commands[i]->name, (int)strcspn(commands[i]->summary, "\n"),
                commands[i]->summary);
    fputs("\n'volute COMMAND --help' lists a command's options; 'volute --version' gives the version.\n",
          stream);
}

static const command *find_command(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(commands[i]->name, name) == 0)
            return commands[i];
    return NULL;
}

static volute_status run(const command *c, int count, char **words)
{
    SCOPED_BY(arguments_free) arguments args;
    TRY(arguments_parse(&args, c, count, words));
    if (args.wants_help) {
        print_command_help(c, stdout);
        return VOLUTE_OK;
    }
    console_start(argument_flag(&args, "quiet"));
    return c->run(&args);
}

static volute_status dispatch(int count, char **words)
{
    const command *c = find_command(words[0]);
    if (c)
        return run(c, count - 1, words + 1);
    if (strcmp(words[0], "--version") == 0)
        printf("volute %s\n", volute_version());
    else if (strcmp(words[0], READER_WORD) == 0)
        return transcribe_standard_input();
    else if (word_index("help|--help|-h", words[0]) < 0)
        return fail(VOLUTE_ERROR_OPTION, "unknown command '%.60s'; see volute --help", words[0]);
    else if (count > 1 && find_command(words[1]))
        print_command_help(find_command(words[1]), stdout);
    else
        print_overview(stdout);
    return VOLUTE_OK;
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_overview(stderr);
        return EXIT_USAGE;
    }
    started_as = argv[0];
    prepare_heap();
    /* PoCL would print the count of warnings in clFFT's kernels. */
    setenv("POCL_EXTRA_BUILD_FLAGS", "-w", 0);
    volute_status status = dispatch(argc - 1, argv + 1);
    if (status == VOLUTE_OK && fflush(stdout) != 0)
        status = fail(VOLUTE_ERROR_SYSTEM, "cannot write to standard output");
    if (status == VOLUTE_OK)
        return EXIT_SUCCESS;
    warn("%s", volute_last_error());
    return status == VOLUTE_ERROR_OPTION ? EXIT_USAGE
           : status == VOLUTE_CANCELLED  ? EXIT_INTERRUPTED
                                         : EXIT_FAILURE;
}
