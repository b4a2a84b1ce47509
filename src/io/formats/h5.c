#include "io/formats/h5.h"

#include <pthread.h>

#include "io/formats/read.h"

DEFINE_LIBRARY(h5, HDF5_SYMBOLS, HDF5_SONAME);

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static _Thread_local int depth; /* sections may nest */

int h5_enter(void)
{
    if (depth++ == 0)
        pthread_mutex_lock(&lock);
    /* Its exit handler crashes on a file that failed to close. */
    h5.H5dont_atexit();
    h5.H5open();
    h5.H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    return 0;
}

void h5_leave(const int *section)
{
    (void)section;
    if (--depth == 0)
        pthread_mutex_unlock(&lock);
}

void h5_close(hid_t *id)
{
    if (*id > 0)
        h5.H5Idec_ref(*id);
    *id = -1;
}

bool h5_is_self_contained(hid_t object)
{
    if (h5.H5Iget_type(object) != H5I_DATASET)
        return true;
    H5_ID properties = h5.H5Dget_create_plist(object);
    return properties > 0 && h5.H5Pget_external_count(properties) == 0 &&
           h5.H5Pget_layout(properties) != H5D_VIRTUAL;
}

bool h5_is_soft_link(hid_t group, const char *name)
{
    H5L_info_t link;
    return h5.H5Lget_info(group, name, &link, H5P_DEFAULT) >= 0 && link.type == H5L_TYPE_SOFT;
}

hid_t h5_member(hid_t group, const char *name)
{
    H5L_info_t link;
    if (h5.H5Lexists(group, name, H5P_DEFAULT) <= 0 || h5.H5Lget_info(group, name, &link, H5P_DEFAULT) < 0 ||
        link.type != H5L_TYPE_HARD)
        return -1;
    hid_t member = h5.H5Oopen(group, name, H5P_DEFAULT);
    if (member > 0 && !h5_is_self_contained(member))
        h5_close(&member);
    return member;
}

volute_status h5_check_stored(const bundle *b, hid_t dataset, const char *name)
{
    H5_ID space = h5.H5Dget_space(dataset);
    H5_ID type = h5.H5Dget_type(dataset);
    H5_ID properties = h5.H5Dget_create_plist(dataset);
    hsize_t shape[H5S_MAX_RANK];
    double claimed = (double)h5.H5Tget_size(type),
           stored = (double)MIN(h5.H5Dget_storage_size(dataset), b->file.size);
    for (int axis = h5.H5Sget_simple_extent_dims(space, shape, NULL); axis-- > 0;)
        claimed *= (double)shape[axis];
    if (claimed <= stored * (h5.H5Pget_nfilters(properties) > 0 ? DEFLATE_RATIO : 2) + (1 << 20))
        return VOLUTE_OK;
    return fail(VOLUTE_ERROR_INPUT, "%s: '%s' claims %.3g bytes, and the file stores %.3g for it", b->source,
                name, claimed, stored);
}

hid_t h5_complex_type(hid_t part, const char *real_name, const char *imaginary_name)
{
    size_t size = h5.H5Tget_size(part);
    hid_t type = h5.H5Tcreate(H5T_COMPOUND, 2 * size);
    h5.H5Tinsert(type, real_name, 0, part);
    h5.H5Tinsert(type, imaginary_name, size, part);
    return type;
}
