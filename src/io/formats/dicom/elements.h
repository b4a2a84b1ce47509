/* DICOM's data elements, in the transfer syntax Explicit VR Little Endian (PS3.5, section 7.1.2).
 *
 * volute encodes them itself, because DCMTK and GDCM have only C++ interfaces, and libdicom only reads. */
#ifndef IO_FORMATS_DICOM_ELEMENTS_H
#define IO_FORMATS_DICOM_ELEMENTS_H

#include <stdint.h>

#include "io/formats/writers.h"

enum { DICOM_UID_BYTES = 65 };

/* This is all of a file but its pixels. Elements must be added in the order of their tags, which have the
 * group in their upper half. */
typedef struct {
    unsigned char bytes[DICOM_HEADER_BYTES];
    size_t size;
    bool is_full; /* something did not fit */
} dicom_header;

/* Starts an MR image with its preamble and its file meta information. */
void dicom_start(dicom_header *h, const char *instance_uid);

/* `vr` is the value representation, such as "LO". Empty text says that the value is unknown. */
void dicom_text(dicom_header *h, uint32_t tag, const char *vr, const char *text);
void dicom_decimals(dicom_header *h, uint32_t tag, const double *values, size_t count); /* DS */
void dicom_integer(dicom_header *h, uint32_t tag, size_t value);                        /* IS */
void dicom_short(dicom_header *h, uint32_t tag, size_t value);                          /* US */

/* Ends the header with the start of Pixel Data, of which `bytes` must follow. */
void dicom_announce_pixels(dicom_header *h, size_t bytes);

/* Makes a UID from a random UUID, under the root 2.25 (PS3.5, section B.2). */
volute_status dicom_fresh_uid(char uid[DICOM_UID_BYTES]);

#define DICOM_MR_IMAGE_STORAGE "1.2.840.10008.5.1.4.1.1.4"

#endif
