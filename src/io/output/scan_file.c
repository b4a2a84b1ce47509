#include "io/output/scan_file.h"

#include "io/formats/writers.h"

bool scan_file_needs_trajectory(const output *out)
{
    return out->format == &npy_format || out->format == &cfl_format;
}

static volute_status write_npy(output *out, const volute_array *array)
{
    char header[NPY_HEADER_BYTES];
    TRY(staged_write(&out->file, header, npy_header(header, array)));
    return staged_write(&out->file, array->real, array_bytes(array));
}

/* The length of an axis, counted from the last; 1 beyond the first. */
static size_t from_last(const volute_array *array, int place)
{
    return place < array->rank ? array->shape[array->rank - 1 - place] : 1;
}

static volute_status write_bart(output *out, output *traj_out, const volute_array *data,
                                const volute_array *traj, const image_series *series)
{
    size_t readout = from_last(data, 0), arms = from_last(data, 1);
    TRY(cfl_write_header(
        &out->companion,
        (size_t[VOLUTE_MAX_RANK]){1, readout, arms, from_last(data, 2), [10] = from_last(data, 3)}));
    TRY(staged_write(&out->file, data->real, array_bytes(data)));
    TRY(cfl_write_header(&traj_out->companion,
                         (size_t[VOLUTE_MAX_RANK]){3, readout, arms, [10] = from_last(traj, 3)}));
    const float *k = traj->real;
    for (size_t i = 0, count = array_count(traj); i < count; i += from_last(traj, 0)) {
        cfloat point[3] = {{k[i] * (float)series->nx, 0},
                           {k[i + 1] * (float)series->ny, 0},
                           {series->nz > 1 ? k[i + 2] * (float)series->nz : 0, 0}};
        TRY(staged_write(&traj_out->file, point, sizeof point));
    }
    return VOLUTE_OK;
}

volute_status scan_file_write(output *out, output *traj, const volute_array *arrays, size_t count,
                              const image_series *series)
{
    if (out->format->write_arrays)
        return out->format->write_arrays(&out->file, arrays, count);
    if (out->format == &cfl_format)
        return write_bart(out, traj, &arrays[0], &arrays[1], series);
    if (out->format == &npy_format) {
        TRY(write_npy(out, &arrays[0]));
        return write_npy(traj, &arrays[1]);
    }
    TRY(output_begin(out, series));
    for (size_t frame = 0; frame < series->frames; frame++)
        TRY(output_frame(out, (const cfloat *)arrays[2].real + frame * series_voxels(series)));
    return VOLUTE_OK;
}
