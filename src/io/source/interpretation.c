#include "io/source/interpretation.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "core/text.h"

volute_status source_suggest(scan_source *source, const char *option, const char *format, ...)
{
    if (volute_options_is_set(source->options, option))
        return VOLUTE_OK;
    char value[64];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(value, sizeof value, format, arguments);
    va_end(arguments);
    if (volute_options_set(source->options, option, value) == VOLUTE_OK)
        return VOLUTE_OK;
    return fail(VOLUTE_ERROR_INPUT, "%s gives a value that is out of range: %s",
                source->count ? source->files[0].content->source : "the header", volute_last_error());
}

void source_drop_scan(scan_source *source)
{
    volute_scan_destroy(source->scan);
    volute_input_destroy(source->input);
    bundle_close(&source->frame_arrays);
    source->scan = NULL;
    source->input = NULL;
}

volute_status source_restart(scan_source *source, const volute_options *options)
{
    source_drop_scan(source);
    release(&source->heads);
    bundle_close(&source->bound);
    bundle_close(&source->played);
    *source->warning = '\0';
    memset(source->view_size, 0, sizeof source->view_size);
    volute_options_destroy(source->options);
    return volute_options_create(&source->options, options);
}

void source_describe(scan_source *source)
{
    source->info = *volute_scan_describe(source->scan);
    source->summary[0] = '\0';
    APPEND(source->summary, "%s", source->info.summary);
    APPEND(source->summary, "%s", source->played ? "; gradient response, on the whole sequence" : "");
    source->info.has_response = source->info.has_response || source->played;
    source->info.summary = source->summary;
    memcpy(source->output_size, source->info.size, sizeof source->output_size);
    source->place =
        (placement){.slices = 1, .copies_patient = option(source->options, OPTION_COPY_PATIENT)->choice};
    for (int axis = 0; axis < 3; axis++) {
        source->place.voxel_mm[axis] = fmax(source->info.voxel_mm[axis], 0);
        source->place.shift[axis] = option(source->options, OPTION_SHIFT)->pair[axis];
    }
}

/* The user counts in the image that they would get, and the library in the one before a header's crop. */
volute_status source_settle_region(scan_source *source)
{
    const option_value *given = option(source->options, OPTION_REGION);
    char text[128] = "";
    box b;
    TRY(box_parse(given->present ? given->text : ":,:", source->output_size, &b));
    for (int axis = 0; axis < 3; axis++) {
        size_t centre = source->info.size[axis] / 2,
               first = b.first[axis] + centre - source->output_size[axis] / 2,
               own_centre = first + b.size[axis] / 2;
        source->output_first[axis] = first;
        source->output_size[axis] = b.size[axis];
        source->place.shift[axis] += (double)own_centre - (double)centre;
        APPEND(text, "%s%zu:%zu", axis ? "," : "", first, first + b.size[axis]);
    }
    return given->present ? volute_options_set(source->options, "region", text) : VOLUTE_OK;
}

bool source_has(const scan_source *source, const char *role)
{
    for (size_t i = 0; i < source->count; i++)
        if ((i > 0 || !source->files[i].content->mrd) && strcmp(source->files[i].role, role) == 0)
            return true;
    return false;
}

const bundle *source_offer(const scan_source *source, size_t file)
{
    const bundle *b = source->files[file].content;
    if (strcmp(source->files[file].role, "girf") == 0 && (source->is_nominal || source->played))
        return NULL;
    return b->sequence && source->played ? source->played : b;
}

volute_status source_scan_options(const scan_source *source, volute_options **options)
{
    TRY(volute_options_create(options, source->options));
    return source->played ? volute_options_set(*options, "girf-step-us", NULL) : VOLUTE_OK;
}

bool source_has_unknowns(const scan_source *source)
{
    return source_has(source, "basis") || source_has(source, "dictionary") ||
           option(source->options, OPTION_WATER_FAT)->choice;
}

bool source_corrects_field(const scan_source *source)
{
    return source_has(source, "field-map") || source_has(source, "r2star") ||
           options_find_field(source->options) || option(source->options, OPTION_WATER_FAT)->choice ||
           option(source->options, OPTION_FIELD_OFFSET)->number != 0;
}
