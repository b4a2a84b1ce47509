/* The table of options, and the public calls that look into it. */
#include <string.h>

#include "core/options.h"

#define ROW(id, name, type, stage, ...)                                                                      \
    [OPTION_##id] = {name, VOLUTE_OPTION_##type, VOLUTE_STAGE_##stage, __VA_ARGS__},

static const volute_option_info table[OPTION_COUNT] = {
#include "core/option_rows.h"
};

const volute_option_info *volute_option_at(size_t index)
{
    return index < OPTION_COUNT ? &table[index] : NULL;
}

const volute_option_info *volute_option_find(const char *name)
{
    for (size_t i = 0; name && i < OPTION_COUNT; i++)
        if (strcmp(table[i].name, name) == 0)
            return &table[i];
    return NULL;
}
