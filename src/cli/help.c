/* --help, from the tables of options. */
#include <string.h>

#include "cli/command.h"
#include "core/text.h"

enum { HELP_COLUMN = 26 };

static const char *heading_of(unsigned stage)
{
    switch (stage) {
    case VOLUTE_STAGE_SCAN:
        return "Reading the scan";
    case VOLUTE_STAGE_SOLVE:
        return "Reconstruction";
    case VOLUTE_STAGE_PLAN:
    case VOLUTE_STAGE_CONTEXT:
        return "Computing";
    default:
        return "Options";
    }
}

static void print_option(const volute_option_info *row, FILE *stream)
{
    const char *value = row->placeholder                    ? row->placeholder
                        : row->type == VOLUTE_OPTION_CHOICE ? row->choices
                                                            : "";
    int width =
        fprintf(stream, "  %s--%s %s", strcmp(row->name, "output") == 0 ? "-o, " : "", row->name, value);
    if (width >= HELP_COLUMN) {
        fputc('\n', stream);
        width = 0;
    }
    fprintf(stream, "%*s%s", HELP_COLUMN - width, "", row->help);
    if (row->fallback && row->type != VOLUTE_OPTION_FLAG)
        fprintf(stream, " [%s]", row->fallback);
    fputc('\n', stream);
}

void print_command_help(const command *c, FILE *stream)
{
    fprintf(stream, "usage: volute %s %s\n\n%s\n", c->name, c->usage, c->summary);
    const char *heading = "";
    const volute_option_info *row = NULL;
    if (c->common)
        fprintf(stream, "\nMost used:\n");
    for (size_t i = 0; (row = command_option(c, i)); i++)
        if (word_index(c->common, row->name) >= 0)
            print_option(row, stream);
    for (size_t i = 0; (row = command_option(c, i)); i++) {
        if (word_index(c->common, row->name) >= 0)
            continue;
        if (strcmp(heading, heading_of(row->stage)) != 0) {
            heading = heading_of(row->stage);
            fprintf(stream, "\n%s:\n", heading);
        }
        print_option(row, stream);
    }
    if (c->example)
        fprintf(stream, "\nExample:\n  volute %s %s\n", c->name, c->example);
}
