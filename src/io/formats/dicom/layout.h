/* Where and when the flat images of a series lie, in DICOM's terms. */
#ifndef IO_FORMATS_DICOM_LAYOUT_H
#define IO_FORMATS_DICOM_LAYOUT_H

#include "io/formats/writers.h"

/* These are in millimetres toward the patient's left, posterior and superior. */
typedef struct {
    bool is_known;     /* if not, the image is called transverse and centred */
    double axes[3][3]; /* along a row, down a column, and their cross product */
    double corner[3];  /* the centre of the first pixel */
    double spacing[2]; /* between rows, and then between columns */
} dicom_plane;

dicom_plane dicom_plane_of(const image_series *s, size_t frame, size_t z);

/* Writes for each frame how many earlier ones have its slice, echo and set. Returns the number of moments. */
size_t dicom_count_moments(const image_series *s, size_t *moments);

#endif
