/* MRD images: /dataset/image_0 with header, attributes and data[image][channel][z][y][x]. */
#include "io/formats/mrd/mrd.h"
#include "io/formats/mrd/types.h"
#include "io/formats/writers.h"

typedef struct {
    hid_t file, headers, attributes, data;
    double scale; /* of the first frame with any signal */
} image_group;

static hid_t text_type(void)
{
    hid_t type = h5.H5Tcopy(*h5.H5T_C_S1_g);
    h5.H5Tset_size(type, H5T_VARIABLE);
    return type;
}

static hid_t create_dataset(hid_t group, const char *name, hid_t type, int rank, const hsize_t *shape)
{
    /* Other programs append along the first axis. A chunk is one plane, since it must stay under 4 GB. */
    hsize_t most[5], chunk[5];
    for (int axis = 0; axis < rank; axis++) {
        most[axis] = axis ? shape[axis] : H5S_UNLIMITED;
        chunk[axis] = axis < 3 ? 1 : shape[axis];
    }
    H5_ID space = h5.H5Screate_simple(rank, shape, most);
    H5_ID layout = h5.H5Pcreate(*h5.H5P_CLS_DATASET_CREATE_ID_g);
    h5.H5Pset_chunk(layout, rank, chunk);
    return h5.H5Dcreate2(group, name, type, space, H5P_DEFAULT, layout, H5P_DEFAULT);
}

/* Writes entry `index` along the first axis. */
static bool write_entry(hid_t dataset, size_t index, const void *values)
{
    hsize_t start[5] = {index}, shape[5];
    H5_ID type = h5.H5Dget_type(dataset);
    H5_ID stored = h5.H5Dget_space(dataset);
    int rank = h5.H5Sget_simple_extent_dims(stored, shape, NULL);
    shape[0] = 1;
    H5_ID given = h5.H5Screate_simple(rank, shape, NULL);
    return h5.H5Sselect_hyperslab(stored, H5S_SELECT_SET, start, NULL, shape, NULL) >= 0 &&
           h5.H5Dwrite(dataset, type, given, stored, H5P_DEFAULT, values) >= 0;
}

static volute_status begin(output *out)
{
    const image_series *s = &out->series;
    TRY(h5_load());
    H5_SECTION;
    image_group *g = out->state = allocate(1, sizeof *g);
    if (!g)
        return VOLUTE_ERROR_MEMORY;
    /* HDF5 writes only to a path. For a pipe or a socket, the file is made in memory. */
    char nameless[48];
    snprintf(nameless, sizeof nameless, "/dev/null/%p", (void *)g);
    H5_ID access = h5.H5Pcreate(*h5.H5P_CLS_FILE_ACCESS_ID_g);
    if (!out->file.temporary)
        h5.H5Pset_fapl_core(access, 1 << 20, false);
    g->file = h5.H5Fcreate(out->file.temporary ? out->file.temporary : nameless, 2 /* truncate */,
                           H5P_DEFAULT, access);
    H5_ID dataset = h5.H5Gcreate2(g->file, "dataset", H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
    H5_ID images = h5.H5Gcreate2(dataset, "image_0", H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
    H5_ID header = mrd_image_type();
    H5_ID text = text_type();
    H5_ID pixel = s->style.mrd_image == MRD_IMAGE_COMPLEX
                      ? h5_complex_type(H5_TYPE(FLOAT), "real", "imag")
                      : h5.H5Tcopy(s->style.mrd_image == MRD_IMAGE_INT16 ? H5_TYPE(INT16) : H5_TYPE(FLOAT));
    const hsize_t shape[] = {s->frames, s->planes, series_depth(s), s->ny, s->nx};
    g->headers = create_dataset(images, "header", header, 1, shape);
    g->attributes = create_dataset(images, "attributes", text, 1, shape);
    g->data = create_dataset(images, "data", pixel, 5, shape);
    H5_ID xml = s->place.xml ? create_dataset(dataset, "xml", text, 1, &(hsize_t){1}) : -1;
    return g->data > 0 && (!s->place.xml || write_entry(xml, 0, &s->place.xml)) ? VOLUTE_OK
                                                                                : staged_failure(&out->file);
}

static volute_status frame(output *out, const cfloat *planes)
{
    H5_SECTION;
    const image_series *s = &out->series;
    image_group *g = out->state;
    size_t count = s->planes * series_voxels(s);
    SCOPED cfloat *packed = NULL;
    TRY(ALLOCATE(packed, count));
    if (s->style.mrd_image == MRD_IMAGE_INT16 && !(g->scale > 0))
        g->scale = mrd_scale_of(planes, count);
    mrd_pack_pixels(s->style.mrd_image, planes, count, g->scale, packed);
    mrd_image header = mrd_image_header(s->place.heads ? &s->place.heads[out->written] : NULL,
                                        (size_t[]){s->nx, s->ny, series_depth(s)}, s->planes,
                                        s->place.voxel_mm, s->place.first_frame + out->written);
    header.place = placement_of_centre(&s->place, header.place);
    mrd_image_set_kind(&header, s->style.mrd_image);
    const char *attributes = MRD_IMAGE_ATTRIBUTES;
    bool good = write_entry(g->headers, out->written, &header) &&
                write_entry(g->attributes, out->written, &attributes) &&
                write_entry(g->data, out->written, packed);
    return good ? VOLUTE_OK : staged_failure(&out->file);
}

static void discard(output *out)
{
    H5_SECTION;
    image_group *g = out->state;
    h5_close(&g->headers);
    h5_close(&g->attributes);
    h5_close(&g->data);
    h5_close(&g->file);
}

static volute_status end(output *out)
{
    H5_SECTION;
    const image_group *g = out->state;
    if (h5.H5Fflush(g->file, H5F_SCOPE_GLOBAL) < 0)
        return staged_failure(&out->file);
    if (!out->file.temporary) {
        ssize_t size = h5.H5Fget_file_image(g->file, NULL, 0);
        SCOPED char *bytes = NULL;
        TRY(ALLOCATE(bytes, (size_t)MAX(size, 0)));
        if (size <= 0 || h5.H5Fget_file_image(g->file, bytes, (size_t)size) != size)
            return staged_failure(&out->file);
        TRY(staged_write(&out->file, bytes, (size_t)size));
    }
    discard(out);
    return VOLUTE_OK;
}

const output_format mrd_format = {".mrd", begin, frame, end, discard, NULL},
                    h5_format = {".h5", begin, frame, end, discard, NULL};
