#include "cli/outputs.h"

#include <limits.h>
#include <string.h>

#include "cli/console.h"
#include "core/text.h"
#include "io/output/scan_file.h"

volute_status outputs_require(const arguments *args)
{
    return args->output_count ? VOLUTE_OK
                              : fail(VOLUTE_ERROR_OPTION, "no output; name one with -o, as in: volute %s %s",
                                     args->command->name, args->command->example);
}

volute_status outputs_open(outputs *all, const arguments *args, bool needs_one)
{
    if (needs_one)
        TRY(outputs_require(args));
    return outputs_create(all, arguments_request(args));
}

volute_status outputs_add_trajectories(outputs *all, const arguments *args)
{
    for (size_t i = 0; i < args->output_count; i++) {
        char path[PATH_MAX] = "";
        const char *name = args->outputs[i], *ending = strrchr(name, '.');
        APPEND(path, "%.*s_traj%s", (int)(ending - name), name, ending);
        if (scan_file_needs_trajectory(&all->files[i]))
            TRY(outputs_add(all, path));
    }
    return VOLUTE_OK;
}

volute_status outputs_publish(outputs *all)
{
    TRY(outputs_finish(all));
    TRY(staged_finish(&all->report));
    commit_to_finishing();
    return outputs_rename(all);
}
