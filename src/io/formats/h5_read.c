/* Plain HDF5, and MATLAB 7.3, which is HDF5 with its axes reversed. A group that is an MRD dataset goes on
 * to mrd/file.c. */
#include <ctype.h>
#include <string.h>

#include "core/text.h"
#include "io/formats/h5.h"
#include "io/formats/mrd/file.h"
#include "io/formats/read.h"

enum { MAX_DEPTH = 12, MAX_VISITS = 20000, NAME_BYTES = 256 };

typedef struct {
    bundle *b;
    bool matlab;
    int visits;            /* hard links can make cycles */
    char scan[NAME_BYTES]; /* the MRD group that was read */
} walk;

static volute_status visit(walk *w, hid_t object, const char *name, int depth);

static volute_status damaged(const bundle *b, const char *name)
{
    return fail(VOLUTE_ERROR_INPUT,
                "%s: cannot read '%s'; it is damaged, or packed by a filter that is not installed", b->source,
                name);
}

static bool is_number(hid_t type)
{
    return h5.H5Tget_class(type) == H5T_FLOAT || h5.H5Tget_class(type) == H5T_INTEGER;
}

static volute_number_type holding_type(hid_t stored)
{
    return h5.H5Tget_size(stored) <= (h5.H5Tget_class(stored) == H5T_FLOAT ? 4U : 2U) ? VOLUTE_FLOAT32
                                                                                      : VOLUTE_FLOAT64;
}

static hid_t native(volute_number_type type)
{
    return type == VOLUTE_FLOAT32 ? H5_TYPE(FLOAT) : H5_TYPE(DOUBLE);
}

/* The type to read into, or -1 if the stored one is no number. Complex parts are r and i, or real and imag.
 */
static hid_t memory_type(hid_t stored, volute_number_type *type, bool *is_complex)
{
    *is_complex = h5.H5Tget_class(stored) == H5T_COMPOUND && h5.H5Tget_nmembers(stored) == 2;
    if (!*is_complex)
        return is_number(stored) ? h5.H5Tcopy(native(*type = holding_type(stored))) : -1;
    H5_ID part = h5.H5Tget_member_type(stored, 0);
    char *names[2] = {h5.H5Tget_member_name(stored, 0), h5.H5Tget_member_name(stored, 1)};
    hid_t result = -1;
    for (int real = 0; real < 2 && names[0] && names[1] && is_number(part); real++)
        if (tolower((unsigned char)*names[real]) == 'r' && tolower((unsigned char)*names[!real]) == 'i')
            result = h5_complex_type(native(*type = holding_type(part)), names[real], names[!real]);
    h5.H5free_memory(names[0]);
    h5.H5free_memory(names[1]);
    return result;
}

/* MATLAB stores text, and the shape of an empty matrix, as integers. */
static bool is_matlab_filler(hid_t dataset)
{
    if (h5.H5Aexists(dataset, "MATLAB_empty") > 0 || h5.H5Aexists(dataset, "MATLAB_object_decode") > 0)
        return true;
    H5_ID attribute =
        h5.H5Aexists(dataset, "MATLAB_class") > 0 ? h5.H5Aopen(dataset, "MATLAB_class", H5P_DEFAULT) : -1;
    H5_ID type = h5.H5Aget_type(attribute);
    H5_ID space = h5.H5Aget_space(attribute);
    char text[8] = "";
    if (h5.H5Tget_size(type) < sizeof text && h5.H5Sget_simple_extent_npoints(space) == 1 &&
        h5.H5Tis_variable_str(type) == 0)
        h5.H5Aread(attribute, type, text);
    return strcmp(text, "char") == 0;
}

static volute_status add_dataset(const walk *w, hid_t dataset, hid_t stored, const char *name)
{
    bundle *b = w->b;
    volute_array array = VOLUTE_ARRAY_INIT;
    bool is_complex = false;
    hsize_t shape[H5S_MAX_RANK];
    H5_ID type = memory_type(stored, &array.type, &is_complex);
    H5_ID space = h5.H5Dget_space(dataset);
    array.rank = h5.H5Sget_simple_extent_dims(space, shape, NULL);
    if (type < 0 || array.rank < 0 || array.rank > VOLUTE_MAX_RANK ||
        h5.H5Sget_simple_extent_npoints(space) == 0 || (w->matlab && is_matlab_filler(dataset))) {
        bundle_pass_over(b, name);
        return VOLUTE_OK;
    }
    TRY(h5_check_stored(b, dataset, name));
    for (int axis = 0; axis < array.rank; axis++)
        array.shape[w->matlab ? array.rank - 1 - axis : axis] = shape[axis];
    double bytes = (double)array_count(&array) * (double)h5.H5Tget_size(type);
    haddr_t offset = h5.H5Dget_offset(dataset);
    void *values = NULL;
    /* Values that lie in one piece are used where they lie, so that a series can stream. */
    if (offset != HADDR_UNDEF && (double)offset + bytes <= (double)b->file.size &&
        h5.H5Tequal(stored, type) > 0) {
        values = (void *)(b->file.bytes + offset);
    } else {
        TRY(bundle_allocate(b, name, bytes, &values));
        if (h5.H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) < 0)
            return damaged(b, name);
    }
    array_pack(&array, values, is_complex, w->matlab);
    return bundle_add(b, name, array);
}

/* A MATLAB cell, or a field of a struct array. */
static volute_status visit_references(walk *w, hid_t dataset, const char *name, int depth)
{
    H5_ID space = h5.H5Dget_space(dataset);
    hssize_t count = h5.H5Sget_simple_extent_npoints(space);
    SCOPED hobj_ref_t *references = NULL;
    TRY(ALLOCATE(references, MAX_VISITS));
    if (count > MAX_VISITS ||
        h5.H5Dread(dataset, *h5.H5T_STD_REF_OBJ_g, H5S_ALL, H5S_ALL, H5P_DEFAULT, references) < 0)
        count = 0;
    for (hssize_t i = 0; i < count; i++) {
        char member[NAME_BYTES] = "";
        APPEND(member, "%s.%d", name, (int)i + 1);
        H5_ID object = h5.H5Rdereference2(dataset, H5P_DEFAULT, H5R_OBJECT, &references[i]);
        TRY(visit(w, h5_is_self_contained(object) ? object : -1, member, depth + 1));
    }
    return VOLUTE_OK;
}

static volute_status visit_group(walk *w, hid_t group, const char *name, int depth)
{
    H5G_info_t about;
    if (h5.H5Gget_info(group, &about) < 0)
        return damaged(w->b, name);
    for (hsize_t i = 0; i < about.nlinks; i++) {
        char own[NAME_BYTES] = "", member[NAME_BYTES] = "";
        if (h5.H5Lget_name_by_idx(group, ".", H5_INDEX_NAME, H5_ITER_INC, i, own, sizeof own, H5P_DEFAULT) <
            0)
            return damaged(w->b, name);
        if (w->matlab && own[0] == '#')
            continue;
        APPEND(member, "%s%s%s", name, !*name ? "" : w->matlab ? "." : "/", own);
        H5_ID object = strchr(own, '/') ? -1 : h5_member(group, own);
        if (object < 0 && !*w->b->warning && !w->b->mrd && bundle_wants(w->b, member) &&
            !h5_is_soft_link(group, own))
            APPEND(w->b->warning,
                   "'%.60s' in %.80s cannot be opened: it is damaged, lies in another file, or needs a newer "
                   "HDF5",
                   member, w->b->source);
        TRY(visit(w, object, member, depth + 1));
    }
    return VOLUTE_OK;
}

static volute_status take_scan(walk *w, hid_t group, const char *name)
{
    bundle *b = w->b;
    if (!b->mrd) {
        APPEND(w->scan, "%s", name);
        *b->warning = '\0';
        return mrd_file_open(b, group);
    }
    if (!*b->warning)
        APPEND(b->warning,
               "%.80s holds several scans, and only '%.40s' was read; pick one as FILE:NAME. The others are "
               "%.40s",
               b->source, w->scan, name);
    else
        APPEND(b->warning, ", %.40s", name);
    return VOLUTE_OK;
}

static volute_status visit(walk *w, hid_t object, const char *name, int depth)
{
    if (++w->visits > MAX_VISITS)
        return fail(VOLUTE_ERROR_LIMIT, "%s holds more than %d objects; name one, as in %s:NAME",
                    w->b->source, MAX_VISITS, w->b->source);
    H5I_type_t kind = object > 0 ? h5.H5Iget_type(object) : H5I_BADID;
    if (depth > MAX_DEPTH || (depth && !bundle_wants(w->b, name)) ||
        (kind != H5I_GROUP && kind != H5I_DATASET)) {
        bundle_pass_over(w->b, name);
        return VOLUTE_OK;
    }
    if (kind == H5I_GROUP)
        return mrd_is_dataset(object) ? take_scan(w, object, name) : visit_group(w, object, name, depth);
    if (w->b->mrd)
        return VOLUTE_OK;
    H5_ID stored = h5.H5Dget_type(object);
    if (w->matlab && h5.H5Tequal(stored, *h5.H5T_STD_REF_OBJ_g) > 0)
        return visit_references(w, object, name, depth);
    return add_dataset(w, object, stored, name);
}

volute_status h5_read(bundle *b, bool matlab)
{
    b->format = matlab ? "MATLAB 7.3" : "HDF5";
    TRY(h5_load());
    H5_SECTION;
    H5_ID access = h5.H5Pcreate(*h5.H5P_CLS_FILE_ACCESS_ID_g);
    char nameless[48] = "";
    APPEND(nameless, "/dev/null/%p", (void *)b); /* HDF5 insists on a name that no file has */
    if (!b->file.mapped) {
        h5.H5Pset_fapl_core(access, 1 << 20, false);
        h5.H5Pset_file_image(access, (void *)b->file.bytes, b->file.size);
    }
    H5_ID file = h5.H5Fopen(b->file.mapped ? b->source : nameless, 0 /* read-only */, access);
    H5_ID root = h5.H5Oopen(file, "/", H5P_DEFAULT);
    if (root < 0)
        return fail(
            VOLUTE_ERROR_INPUT,
            "%s cannot be opened as HDF5: it is cut short or damaged, or a program is still writing it",
            b->source);
    return visit(&(walk){.b = b, .matlab = matlab}, root, "", 0);
}
