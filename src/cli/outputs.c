#include "cli/outputs.h"

#include <string.h>
#include <sys/stat.h>

#include "cli/console.h"
#include "core/text.h"
#include "io/formats/read.h"
#include "io/output/scan_file.h"

static volute_status check_not_input(const char *path, const char *spec)
{
    file_spec input = parse_file_spec(spec);
    struct stat written, read;
    if (stat(path, &written) == 0 && S_ISREG(written.st_mode) && stat(input.path, &read) == 0 &&
        written.st_dev == read.st_dev && written.st_ino == read.st_ino)
        return fail(VOLUTE_ERROR_OPTION, "%s is an input of this run; give the output another name", path);
    return VOLUTE_OK;
}

static volute_status check_against_inputs(const arguments *args, const char *path)
{
    for (size_t i = 0; i < args->operand_count; i++)
        TRY(check_not_input(path, args->operands[i]));
    for (size_t i = 0; i < args->given_count; i++)
        if (args->given[i].info->type == VOLUTE_OPTION_ARRAY && args->given[i].text != path)
            TRY(check_not_input(path, args->given[i].text));
    return VOLUTE_OK;
}

/* Two names may differ and still mean one file. */
static volute_status check_distinct(const outputs *all)
{
    const staged_file *files[2 * COUNT_OF(all->files) + 1] = {&all->report};
    size_t count = 1;
    for (const output *out = all->files; out < all->files + all->count; out++) {
        files[count++] = &out->file;
        files[count++] = &out->companion;
    }
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < i; j++)
            if (staged_same_target(files[i], files[j]))
                return fail(VOLUTE_ERROR_OPTION,
                            "two outputs would both be written to %s; give one another name", files[i]->name);
    return VOLUTE_OK;
}

volute_status outputs_add(outputs *all, const arguments *args, const char *path)
{
    TRY(check_against_inputs(args, path));
    TRY(output_open(&all->files[all->count++], path));
    return check_distinct(all);
}

volute_status outputs_add_trajectories(outputs *all, const arguments *args)
{
    for (size_t i = 0; i < args->output_count; i++) {
        char path[PATH_MAX] = "";
        const char *name = args->outputs[i], *ending = strrchr(name, '.');
        APPEND(path, "%.*s_traj%s", (int)(ending - name), name, ending);
        if (scan_file_needs_trajectory(&all->files[i]))
            TRY(outputs_add(all, args, path));
    }
    return VOLUTE_OK;
}

volute_status outputs_open(outputs *all, const arguments *args, bool needs_one)
{
    const char *report = argument_text(args, "report");
    if (needs_one && !args->output_count)
        return fail(VOLUTE_ERROR_OPTION, "no output; name one with -o, as in: volute %s %s",
                    args->command->name, args->command->example);
    TRY(picture_parse_style(&all->style, argument_text(args, "view"), argument_text(args, "window"),
                            argument_text(args, "bits")));
    if (argument_text(args, "mrd-image"))
        all->style.mrd_image = (mrd_image_kind)argument_value(args, "mrd-image").choice;
    all->style.shows_all_planes = argument_text(args, "montage") && argument_flag(args, "montage");
    for (size_t i = 0; i < args->output_count; i++)
        TRY(outputs_add(all, args, args->outputs[i]));
    if (!report)
        return VOLUTE_OK;
    TRY(check_against_inputs(args, report));
    TRY(staged_open(&all->report, report));
    return check_distinct(all);
}

volute_status outputs_begin(outputs *all, const image_series *series)
{
    for (size_t i = 0; i < all->count; i++)
        TRY(output_begin(&all->files[i], series));
    return VOLUTE_OK;
}

volute_status outputs_frame(outputs *all, const cfloat *planes)
{
    for (size_t i = 0; i < all->count; i++)
        TRY(output_frame(&all->files[i], planes));
    return VOLUTE_OK;
}

volute_status outputs_finish(outputs *all)
{
    for (size_t i = 0; i < all->count; i++)
        TRY(output_finish(&all->files[i]));
    return VOLUTE_OK;
}

volute_status outputs_publish(outputs *all)
{
    TRY(outputs_finish(all));
    TRY(staged_finish(&all->report));
    commit_to_finishing();
    for (size_t i = 0; i < all->count; i++)
        TRY(output_publish(&all->files[i]));
    return staged_publish(&all->report);
}

void outputs_discard(outputs *all)
{
    for (size_t i = 0; i < all->count; i++)
        output_discard(&all->files[i]);
    staged_discard(&all->report);
}
