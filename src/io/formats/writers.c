#include "io/formats/writers.h"

#include "core/images.h"

volute_array series_array(const image_series *series, const void *data)
{
    size_t shape[5];
    int rank = 0;
    if (series->frames > 1 || series->place.is_part)
        shape[rank++] = series->frames;
    if (series->planes > 1)
        shape[rank++] = series->planes;
    if (series->nz > 1)
        shape[rank++] = series->nz;
    shape[rank++] = series->ny;
    shape[rank++] = series->nx;
    volute_array array = array_of_images(series->name ? series->name : "image", data, rank, shape);
    array_pack(&array, data, !series->is_real, false);
    return array;
}

bool write_packed(FILE *stream, const image_series *s, const cfloat *planes)
{
    size_t count = s->planes * series_voxels(s),
           done = s->is_real ? 0 : fwrite(planes, sizeof *planes, count, stream);
    while (s->is_real && done < count && fwrite(&planes[done].re, sizeof(float), 1, stream) == 1)
        done++;
    return done == count;
}

volute_status output_append_raw(output *out, const cfloat *planes)
{
    return write_packed(out->file.stream, &out->series, planes) ? VOLUTE_OK : staged_failure(&out->file);
}
