#include "io/output/output.h"

#include <limits.h>
#include <string.h>

#include "core/memory.h"
#include "core/text.h"
#include "io/formats/planes.h"

static const output_format *const formats[] = {&png_format, &gif_format, &npy_format,   &npz_format,
                                               &cfl_format, &mat_format, &nifti_format, &nifti_gz_format,
                                               &mrd_format, &h5_format,  &dicom_format};

static volute_status find_format(const char *path, const output_format **found)
{
    char endings[128] = "";
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        *found = formats[i];
        if (ends_with(path, formats[i]->ending))
            return VOLUTE_OK;
        APPEND(endings, " %s", formats[i]->ending);
    }
    *found = NULL;
    return fail(VOLUTE_ERROR_OPTION, "the ending of %s names no format that volute writes:%s", path, endings);
}

volute_status output_open(output *out, const char *path)
{
    *out = (output){0};
    TRY(find_format(path, &out->format));
    TRY(staged_open(&out->file, path));
    if (out->format != &cfl_format)
        return VOLUTE_OK;
    char header[PATH_MAX] = "";
    size_t stem = strlen(path) - 4;
    APPEND(header, "%.*s.%s", (int)stem, path, path[stem + 1] == 'C' ? "HDR" : "hdr");
    return staged_open(&out->companion, header);
}

volute_status output_open_memory(output *out, const char *ending, memory_file *file)
{
    *out = (output){0};
    TRY(find_format(ending, &out->format));
    TRY(replace_copy(&out->file.name, "the result", sizeof "the result", 1));
    TRY(memory_file_open(file, NULL, 0));
    out->file.stream = memory_file_stream(file);
    return out->file.stream ? VOLUTE_OK : staged_failure(&out->file);
}

volute_status output_begin(output *out, const image_series *series)
{
    bool flattens = series->nz > 1 && (out->format == &png_format || out->format == &gif_format);
    out->series = flattens ? flatten_series(series) : *series;
    out->volumes = flattens ? *series : (image_series){0};
    return out->format->begin ? out->format->begin(out) : VOLUTE_OK;
}

volute_status output_frame(output *out, const cfloat *planes)
{
    SCOPED cfloat *flat = NULL;
    if (out->volumes.nz) {
        TRY(ALLOCATE(flat, out->series.planes * series_voxels(&out->series)));
        TRY(flatten_frame(&out->volumes, planes, flat));
    }
    TRY(out->format->frame(out, flat ? flat : planes));
    out->written++;
    return VOLUTE_OK;
}

volute_status output_finish(output *out)
{
    if (out->written && out->file.stream && out->format->end)
        TRY(out->format->end(out));
    TRY(staged_finish(&out->file));
    return staged_finish(&out->companion);
}

volute_status output_publish(output *out)
{
    TRY(staged_publish(&out->file));
    return staged_publish(&out->companion);
}

void output_discard(output *out)
{
    if (out->state && out->format->discard)
        out->format->discard(out);
    release(&out->state);
    staged_discard(&out->file);
    staged_discard(&out->companion);
}
