/* MATLAB files, version 5. An image is (row, column, ...); other arrays have their axes reversed, so that
 * the readout comes first, as MATLAB's users keep it. */
#include "core/memory.h"
#include "io/blob.h"
#include "io/formats/mat.h"
#include "io/formats/writers.h"

static volute_status check_size(const staged_file *file, const volute_array *array)
{
    return array_bytes(array) < (size_t)1 << 31
               ? VOLUTE_OK
               : fail(VOLUTE_ERROR_LIMIT,
                      "%s would hold %.1f GB, and a .mat variable holds up to 2 GB; write .npy, .cfl or .h5",
                      file->name, (double)array_bytes(array) / (1 << 30));
}

static volute_status begin(output *out)
{
    volute_array whole = series_array(&out->series, out);
    TRY(check_size(&out->file, &whole));
    return spool_begin(out);
}

static volute_status write_variable(const staged_file *file, mat_t *mat, const volute_array *array)
{
    size_t count = array_count(array), shape[VOLUTE_MAX_RANK] = {1, 1}, parts = array->imag ? 2 : 1;
    TRY(check_size(file, array));
    for (int axis = 0; axis < array->rank; axis++)
        shape[axis] = array->shape[array->rank - 1 - axis];
    bool is_image = array->axes[array->rank - 1] == VOLUTE_AXIS_X;
    size_t nx = is_image ? shape[0] : 1, ny = is_image ? shape[1] : 1;
    if (is_image) {
        shape[0] = ny;
        shape[1] = nx;
    }
    SCOPED float *values = NULL;
    TRY(ALLOCATE(values, parts * count));
    for (size_t i = 0; i < parts * count; i++) {
        size_t element = i / parts, pixel = element % (nx * ny);
        values[i % parts * count + element - pixel + pixel % nx * ny + pixel / nx] =
            ((const float *)array->real)[i];
    }
    mat_complex_split_t split = {values, values + count};
    matvar_t *variable = matio.Mat_VarCreate(array->name, MAT_C_SINGLE, MAT_T_SINGLE, MAX(array->rank, 2),
                                             shape, array->imag ? (void *)&split : values,
                                             MAT_F_DONT_COPY_DATA | (array->imag ? MAT_F_COMPLEX : 0));
    bool good = variable && matio.Mat_VarWrite(mat, variable, MAT_COMPRESSION_NONE) == 0;
    matio.Mat_VarFree(variable);
    return good ? VOLUTE_OK : staged_failure(file);
}

/* matio does not notice a full disk, so it writes to memory. */
static volute_status write_arrays(staged_file *file, const volute_array *arrays, size_t count)
{
    SCOPED_BY(memory_file_close) memory_file made = {0};
    SCOPED_BY(blob_close) blob bytes = {0};
    TRY(matio_load());
    TRY(memory_file_open(&made, NULL, 0));
    mat_t *mat = matio.Mat_CreateVer(made.path, NULL, MAT_FT_MAT5);
    if (!mat)
        return staged_failure(file);
    volute_status status = VOLUTE_OK;
    for (size_t i = 0; i < count && status == VOLUTE_OK; i++)
        status = write_variable(file, mat, &arrays[i]);
    matio.Mat_Close(mat);
    TRY(status);
    TRY(blob_open(&bytes, made.path));
    return staged_write(file, bytes.bytes, bytes.size);
}

const output_format mat_format = {".mat", begin, spool_frame, spool_end, spool_discard, write_arrays};
