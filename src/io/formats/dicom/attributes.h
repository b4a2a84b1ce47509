/* The attributes of an MR Image (PS3.3, section A.4). */
#ifndef IO_FORMATS_DICOM_ATTRIBUTES_H
#define IO_FORMATS_DICOM_ATTRIBUTES_H

#include "io/formats/dicom/elements.h"
#include "io/formats/writers.h"

/* This is what all files of an output share. */
typedef struct {
    char uid[DICOM_UID_BYTES], frame_of_reference[DICOM_UID_BYTES];
    char date[16], time[16]; /* of writing */
    size_t moments;
} dicom_study;

/* Each coil or unknown is a series of its own. */
typedef struct {
    char uid[DICOM_UID_BYTES];
    double slope; /* what a stored 1 stands for */
    double window[2];
    bool is_signed;
} dicom_series;

typedef struct {
    size_t frame, plane, z, moment;
} dicom_image;

/* Fills in all but the number of moments. */
volute_status dicom_study_start(dicom_study *study, const image_series *s);

volute_status dicom_describe(dicom_header *h, const image_series *s, const dicom_study *study,
                             const dicom_series *series, dicom_image image);

#endif
