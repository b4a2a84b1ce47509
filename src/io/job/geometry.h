/* Between the public geometry and the description that the writers take. */
#ifndef IO_JOB_GEOMETRY_H
#define IO_JOB_GEOMETRY_H

#include <volute/io.h>

#include "io/formats/writers.h"

/* The geometry is one block of memory, and refers to nothing else. */
volute_status geometry_of_series(volute_geometry **geometry, const image_series *series);

/* Checks a caller's geometry. The series refers to it and to *heads, which the caller frees. */
volute_status series_of_geometry(image_series *series, mrd_acquisition **heads, const volute_geometry *given);

/* Reads what DICOM takes from a raw file, into a header that starts as zeros. */
volute_status header_of_geometry(mrd_header *header, const volute_geometry *given);

#endif
