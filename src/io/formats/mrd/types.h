/* MRD's structs as HDF5 types. HDF5 matches members by name, so a file's own packing does not matter. */
#ifndef IO_FORMATS_MRD_TYPES_H
#define IO_FORMATS_MRD_TYPES_H

#include "io/formats/h5.h"

hid_t mrd_acquisition_type(void);
hid_t mrd_image_type(void);

#endif
