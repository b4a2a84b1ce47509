/* What the pixels of an MRD image hold, in a file or a stream. */
#ifndef VOLUTE_IO_MRD_IMAGE_KIND_H
#define VOLUTE_IO_MRD_IMAGE_KIND_H

#define MRD_IMAGE_WORDS "complex|magnitude|int16"
typedef enum { MRD_IMAGE_COMPLEX, MRD_IMAGE_MAGNITUDE, MRD_IMAGE_INT16 } mrd_image_kind;

#endif
