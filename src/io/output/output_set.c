#include "io/output/output_set.h"

#include <string.h>
#include <sys/stat.h>

#include "core/text.h"
#include "io/formats/read.h"

const volute_option_info *volute_style_option_at(size_t index)
{
    for (const volute_option_info *row = picture_options; row->name; row++)
        if (index-- == 0)
            return row;
    return NULL;
}

const volute_option_info *style_option(const char *name)
{
    const volute_option_info *row = NULL;
    for (size_t i = 0; (row = volute_style_option_at(i)) && strcmp(row->name, name) != 0;)
        i++;
    return row;
}

static volute_status check_not_input(const char *path, const char *spec)
{
    file_spec input = parse_file_spec(spec);
    struct stat written, read;
    if (stat(path, &written) == 0 && S_ISREG(written.st_mode) && stat(input.path, &read) == 0 &&
        written.st_dev == read.st_dev && written.st_ino == read.st_ino)
        return fail(VOLUTE_ERROR_OPTION, "%s is an input of this run; give the output another name", path);
    return VOLUTE_OK;
}

static volute_status check_against_inputs(const file_request *request, const char *path)
{
    for (size_t i = 0; i < request->operand_count; i++)
        TRY(check_not_input(path, request->operands[i]));
    for (size_t i = 0; i < request->given_count; i++)
        if (request->given[i].info->type == VOLUTE_OPTION_ARRAY && request->given[i].text != path)
            TRY(check_not_input(path, request->given[i].text));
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

volute_status outputs_add(outputs *all, const char *path)
{
    TRY(check_against_inputs(&all->request, path));
    TRY(output_open(&all->files[all->count++], path));
    return check_distinct(all);
}

static volute_status parse_style(picture_style *style, const file_request *request)
{
    option_value kind, montage;
    TRY(picture_parse_style(style, request_text(request, "view"), request_text(request, "window"),
                            request_text(request, "bits")));
    TRY(value_parse(style_option("mrd-image"), request_text(request, "mrd-image"), &kind));
    TRY(value_parse(style_option("montage"), request_text(request, "montage"), &montage));
    if (request_text(request, "mrd-image"))
        style->mrd_image = (mrd_image_kind)kind.choice;
    style->shows_all_planes = montage.choice == 1;
    return VOLUTE_OK;
}

volute_status outputs_create(outputs *all, file_request request)
{
    const char *report = request_text(&request, "report");
    all->request = request;
    TRY(parse_style(&all->style, &request));
    for (size_t i = 0; i < request.output_count; i++)
        TRY(outputs_add(all, request.outputs[i]));
    if (!report)
        return VOLUTE_OK;
    TRY(check_against_inputs(&all->request, report));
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

volute_status outputs_rename(outputs *all)
{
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
