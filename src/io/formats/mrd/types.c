#include "io/formats/mrd/types.h"

#include "io/formats/mrd/mrd.h"

static void insert(hid_t compound, const char *name, size_t offset, hid_t element, size_t bytes)
{
    hsize_t count = bytes / h5.H5Tget_size(element);
    H5_ID type = count > 1 ? h5.H5Tarray_create2(element, 1, &count) : h5.H5Tcopy(element);
    h5.H5Tinsert(compound, name, offset, type);
}

/* Of the struct `owner`, which lies `base` bytes into `compound`. */
#define MEMBER(owner, element, name)                                                                         \
    insert(compound, #name, base + offsetof(owner, name), H5_TYPE(element), sizeof(((owner *)0)->name))

static void insert_place(hid_t compound, size_t base)
{
    MEMBER(mrd_place, FLOAT, position);
    MEMBER(mrd_place, FLOAT, read_dir);
    MEMBER(mrd_place, FLOAT, phase_dir);
    MEMBER(mrd_place, FLOAT, slice_dir);
    MEMBER(mrd_place, FLOAT, patient_table_position);
}

static hid_t counters_type(void)
{
    hid_t compound = h5.H5Tcreate(H5T_COMPOUND, sizeof(mrd_counters));
    size_t base = 0;
    MEMBER(mrd_counters, UINT16, kspace_encode_step_1);
    MEMBER(mrd_counters, UINT16, kspace_encode_step_2);
    MEMBER(mrd_counters, UINT16, average);
    MEMBER(mrd_counters, UINT16, slice);
    MEMBER(mrd_counters, UINT16, contrast);
    MEMBER(mrd_counters, UINT16, phase);
    MEMBER(mrd_counters, UINT16, repetition);
    MEMBER(mrd_counters, UINT16, set);
    MEMBER(mrd_counters, UINT16, segment);
    return compound;
}

/* Only the members that volute reads. */
hid_t mrd_acquisition_type(void)
{
    hid_t compound = h5.H5Tcreate(H5T_COMPOUND, sizeof(mrd_acquisition));
    H5_ID counters = counters_type();
    size_t base = 0;
    MEMBER(mrd_acquisition, UINT64, flags);
    MEMBER(mrd_acquisition, UINT32, measurement_uid);
    MEMBER(mrd_acquisition, UINT32, acquisition_time_stamp);
    MEMBER(mrd_acquisition, UINT32, physiology_time_stamp);
    MEMBER(mrd_acquisition, UINT16, number_of_samples);
    MEMBER(mrd_acquisition, UINT16, active_channels);
    MEMBER(mrd_acquisition, UINT16, discard_pre);
    MEMBER(mrd_acquisition, UINT16, discard_post);
    MEMBER(mrd_acquisition, UINT16, center_sample);
    MEMBER(mrd_acquisition, UINT16, encoding_space_ref);
    MEMBER(mrd_acquisition, UINT16, trajectory_dimensions);
    MEMBER(mrd_acquisition, FLOAT, sample_time_us);
    insert_place(compound, offsetof(mrd_acquisition, place));
    h5.H5Tinsert(compound, "idx", offsetof(mrd_acquisition, idx), counters);
    return compound;
}

hid_t mrd_image_type(void)
{
    hid_t compound = h5.H5Tcreate(H5T_COMPOUND, sizeof(mrd_image));
    size_t base = 0;
    MEMBER(mrd_image, UINT16, version);
    MEMBER(mrd_image, UINT16, data_type);
    MEMBER(mrd_image, UINT64, flags);
    MEMBER(mrd_image, UINT32, measurement_uid);
    MEMBER(mrd_image, UINT16, matrix_size);
    MEMBER(mrd_image, FLOAT, field_of_view);
    MEMBER(mrd_image, UINT16, channels);
    insert_place(compound, offsetof(mrd_image, place));
    MEMBER(mrd_image, UINT16, average);
    MEMBER(mrd_image, UINT16, slice);
    MEMBER(mrd_image, UINT16, contrast);
    MEMBER(mrd_image, UINT16, phase);
    MEMBER(mrd_image, UINT16, repetition);
    MEMBER(mrd_image, UINT16, set);
    MEMBER(mrd_image, UINT32, acquisition_time_stamp);
    MEMBER(mrd_image, UINT32, physiology_time_stamp);
    MEMBER(mrd_image, UINT16, image_type);
    MEMBER(mrd_image, UINT16, image_index);
    MEMBER(mrd_image, UINT16, image_series_index);
    MEMBER(mrd_image, INT32, user_int);
    MEMBER(mrd_image, FLOAT, user_float);
    MEMBER(mrd_image, UINT32, attribute_string_len);
    return compound;
}
