/* The readouts of an MRD file in HDF5. */
#include "io/formats/mrd/file.h"

#include <string.h>

#include "io/formats/mrd/types.h"

enum { CHUNK = 256 };

typedef struct {
    hvl_t traj, data;
    mrd_acquisition head;
} row;

bool mrd_is_dataset(int64_t group)
{
    H5_ID data = h5_member(group, "data");
    H5_ID type = data > 0 && h5.H5Iget_type(data) == H5I_DATASET ? h5.H5Dget_type(data) : -1;
    return type > 0 && h5.H5Tget_class(type) == H5T_COMPOUND && h5.H5Tget_member_index(type, "head") >= 0;
}

/* Lengths in a damaged file can be anything, so one read may take no more than the file's size. */
static void *take_within(size_t size, void *budget)
{
    size_t *left = budget;
    if (size > *left)
        return NULL;
    *left -= size;
    return malloc(size);
}

static void give_back(void *memory, void *budget)
{
    (void)budget;
    free(memory);
}

static hid_t limited_transfer(size_t *budget)
{
    hid_t transfer = h5.H5Pcreate(*h5.H5P_CLS_DATASET_XFER_ID_g);
    h5.H5Pset_vlen_mem_manager(transfer, take_within, budget, give_back, budget);
    h5.H5Pset_buffer(transfer, 1 << 17, NULL, NULL); /* which is cleared for each read */
    return transfer;
}

static volute_status read_chunk(const mrd_file *file, const hsize_t *numbers, hsize_t count, bool whole,
                                row *rows)
{
    size_t budget = file->file_bytes;
    H5_ID head = mrd_acquisition_type();
    H5_ID floats = h5.H5Tvlen_create(H5_TYPE(FLOAT));
    H5_ID type = h5.H5Tcreate(H5T_COMPOUND, sizeof(row));
    H5_ID stored = h5.H5Dget_space(file->dataset);
    H5_ID wanted = h5.H5Screate_simple(1, &count, NULL);
    H5_ID transfer = limited_transfer(&budget);
    h5.H5Tinsert(type, "head", offsetof(row, head), head);
    if (whole) {
        h5.H5Tinsert(type, "traj", offsetof(row, traj), floats);
        h5.H5Tinsert(type, "data", offsetof(row, data), floats);
    }
    memset(rows, 0, count * sizeof *rows);
    if (h5.H5Sselect_elements(stored, H5S_SELECT_SET, count, numbers) < 0 ||
        h5.H5Dread(file->dataset, type, wanted, stored, transfer, rows) < 0)
        return fail(VOLUTE_ERROR_INPUT, "%s: the readouts from number %llu on are damaged",
                    file->session.source, (unsigned long long)numbers[0]);
    return VOLUTE_OK;
}

static volute_status append_rows(const mrd_file *file, const hsize_t *numbers, size_t count,
                                 mrd_readouts *readouts)
{
    SCOPED row *rows = NULL;
    TRY(ALLOCATE(rows, count));
    TRY(read_chunk(file, numbers, count, true, rows));
    failure first = {0};
    for (size_t i = 0; i < count; i++) {
        const mrd_acquisition *head = &rows[i].head;
        bool needs_traj = mrd_kind(head) == READOUT_IMAGING;
        if (rows[i].data.len != mrd_data_floats(head) ||
            (needs_traj && rows[i].traj.len != mrd_traj_floats(head)))
            failure_keep(&first, fail(VOLUTE_ERROR_INPUT,
                                      "%s: readout %llu claims %u samples, %u channels and %u trajectory "
                                      "components, and holds %zu "
                                      "complex values and %zu of trajectory",
                                      file->session.source, (unsigned long long)numbers[i],
                                      head->number_of_samples, head->active_channels,
                                      head->trajectory_dimensions, rows[i].data.len / 2, rows[i].traj.len));
        failure_keep(&first,
                     mrd_readouts_add(readouts, (mrd_readout){*head, rows[i].traj.p, rows[i].data.p}));
    }
    return failure_raise(&first);
}

static volute_status read_stored(const mrd_file *file, const mrd_row *rows, size_t total,
                                 mrd_readouts *readouts)
{
    H5_SECTION;
    for (size_t first = 0; first < total; first += CHUNK) {
        hsize_t numbers[CHUNK] = {0};
        size_t count = MIN(CHUNK, total - first);
        for (size_t i = 0; i < count; i++)
            numbers[i] = rows[first + i].place;
        TRY(append_rows(file, numbers, count, readouts));
    }
    return VOLUTE_OK;
}

static volute_status read_header(mrd_file *file, hid_t group)
{
    size_t budget = file->file_bytes;
    H5_ID dataset = h5_member(group, "xml");
    H5_ID type = h5.H5Dget_type(dataset);
    H5_ID space = h5.H5Dget_space(dataset);
    H5_ID transfer = limited_transfer(&budget);
    SCOPED char *xml = NULL;
    size_t size = h5.H5Tget_size(type);
    bool variable = h5.H5Tis_variable_str(type) > 0;
    bool readable =
        h5.H5Tget_class(type) == H5T_STRING && h5.H5Sget_simple_extent_npoints(space) == 1 && size <= budget;
    if (readable && !variable)
        TRY(ALLOCATE(xml, size + 1));
    if (!readable ||
        h5.H5Dread(dataset, type, H5S_ALL, H5S_ALL, transfer, variable ? (void *)&xml : xml) < 0 || !xml)
        return fail(VOLUTE_ERROR_INPUT, "%s has MRD readouts, and no readable XML header beside them",
                    file->session.source);
    return mrd_header_parse(&file->session.header, file->session.source, xml, strlen(xml));
}

static volute_status index_row(mrd_file *file, double *claimed_bytes, const mrd_acquisition *head,
                               hsize_t number)
{
    *claimed_bytes += mrd_kind(head) == READOUT_OTHER ? 0 : (double)(mrd_data_floats(head) * sizeof(float));
    if (*claimed_bytes > (double)file->file_bytes)
        return fail(
            VOLUTE_ERROR_INPUT,
            "%s: by readout %llu, of %u samples and %u channels, the headers claim more than the file holds",
            file->session.source, (unsigned long long)number, head->number_of_samples, head->active_channels);
    return mrd_file_index(file, head, number);
}

static volute_status index_rows(mrd_file *file, hsize_t total)
{
    SCOPED row *rows = NULL;
    double claimed_bytes = 0;
    TRY(ALLOCATE(rows, CHUNK));
    for (hsize_t first = 0; first < total; first += CHUNK) {
        hsize_t numbers[CHUNK], count = MIN(CHUNK, total - first);
        for (hsize_t i = 0; i < CHUNK; i++)
            numbers[i] = first + i;
        TRY(read_chunk(file, numbers, count, false, rows));
        for (hsize_t i = 0; i < count; i++)
            TRY(index_row(file, &claimed_bytes, &rows[i].head, numbers[i]));
    }
    return VOLUTE_OK;
}

static void close_dataset(mrd_file *file)
{
    H5_SECTION;
    h5_close(&file->dataset);
}

volute_status mrd_file_open(bundle *b, int64_t group)
{
    TRY(mrd_file_create(b));
    mrd_file *file = b->mrd;
    file->dataset = h5_member(group, "data");
    file->file_bytes = b->file.size;
    file->read_rows = read_stored;
    file->close = close_dataset;
    TRY(read_header(file, group));
    TRY(h5_check_stored(b, file->dataset, "data"));
    H5_ID space = h5.H5Dget_space(file->dataset);
    if (h5.H5Sget_simple_extent_ndims(space) != 1)
        return fail(VOLUTE_ERROR_INPUT, "%s: the MRD readouts are not a list", b->source);
    TRY(index_rows(file, (hsize_t)h5.H5Sget_simple_extent_npoints(space)));
    return mrd_file_list_frames(file);
}
