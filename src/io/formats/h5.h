/* The HDF5 library, loaded on first use. Its macros that call into it cannot be used here. */
#ifndef IO_FORMATS_H5_H
#define IO_FORMATS_H5_H

#include <hdf5.h>

#include "core/library.h"
#include "core/memory.h"
#include "io/bundle.h"

/* clang-format off */
#define HDF5_SYMBOLS(X) \
    X(H5open) X(H5dont_atexit) X(H5free_memory) X(H5Eset_auto2) X(H5Idec_ref) X(H5Iget_type) \
    X(H5Fopen) X(H5Fcreate) X(H5Fflush) X(H5Fget_file_image) X(H5Gcreate2) X(H5Gget_info) X(H5Oopen) \
    X(H5Lexists) X(H5Lget_info) X(H5Lget_name_by_idx) X(H5Rdereference2) \
    X(H5Aexists) X(H5Aopen) X(H5Aread) X(H5Aget_type) X(H5Aget_space) \
    X(H5Dcreate2) X(H5Dread) X(H5Dwrite) X(H5Dget_type) X(H5Dget_space) X(H5Dget_offset) X(H5Dget_storage_size) \
    X(H5Dget_create_plist) \
    X(H5Pcreate) X(H5Pset_fapl_core) X(H5Pset_file_image) X(H5Pget_nfilters) X(H5Pget_layout) \
    X(H5Pget_external_count) X(H5Pset_vlen_mem_manager) X(H5Pset_buffer) X(H5Pset_chunk) \
    X(H5Screate_simple) X(H5Sselect_hyperslab) X(H5Sselect_elements) X(H5Sget_simple_extent_dims) \
    X(H5Sget_simple_extent_ndims) X(H5Sget_simple_extent_npoints) \
    X(H5Tcreate) X(H5Tcopy) X(H5Tinsert) X(H5Tequal) X(H5Tarray_create2) X(H5Tvlen_create) X(H5Tset_size) \
    X(H5Tget_class) X(H5Tget_size) X(H5Tget_nmembers) X(H5Tget_member_name) X(H5Tget_member_type) \
    X(H5Tget_member_index) X(H5Tis_variable_str) \
    X(H5T_NATIVE_FLOAT_g) X(H5T_NATIVE_DOUBLE_g) X(H5T_NATIVE_UINT16_g) X(H5T_NATIVE_UINT32_g) \
    X(H5T_NATIVE_UINT64_g) X(H5T_NATIVE_INT32_g) X(H5T_C_S1_g) X(H5T_STD_REF_OBJ_g) \
    X(H5P_CLS_FILE_ACCESS_ID_g) X(H5P_CLS_DATASET_XFER_ID_g) X(H5P_CLS_DATASET_CREATE_ID_g) X(H5T_NATIVE_INT16_g)
/* clang-format on */

DECLARE_LIBRARY(h5, HDF5_SYMBOLS);

#define H5_TYPE(name) (*h5.H5T_NATIVE_##name##_g)

/* Every use of the library lies within `H5_SECTION;`, which lasts to the end of the scope. It keeps other
 * threads out, since not every build is thread-safe, and silences HDF5's error stack. Needs h5_load(). */
int h5_enter(void);
void h5_leave(const int *section);
#define H5_SECTION SCOPED_BY(h5_leave) __attribute__((unused)) const int section_ = h5_enter()

/* An identifier of any kind that is closed at the end of the scope. */
void h5_close(hid_t *id);
#define H5_ID SCOPED_BY(h5_close) hid_t

/* Opens a direct member of `group`, or gives -1. Soft and external links are never followed, and a dataset
 * whose values lie in other files is never opened: a file must not be able to name a path. */
hid_t h5_member(hid_t group, const char *name);
bool h5_is_self_contained(hid_t object);
bool h5_is_soft_link(hid_t group, const char *name);

/* Refuses a dataset that is far larger than what the file stores for it. */
volute_status h5_check_stored(const bundle *b, hid_t dataset, const char *name);

/* A compound of two numbers of the type `part`, the real one first. */
hid_t h5_complex_type(hid_t part, const char *real_name, const char *imaginary_name);

#endif
