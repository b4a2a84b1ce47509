/* What a raw file says of the patient and the study. Only DICOM files take it, and only when asked. */
#ifndef IO_PATIENT_H
#define IO_PATIENT_H

#include <stdbool.h>

typedef enum {
    PATIENT_NAME,
    PATIENT_ID,
    PATIENT_BIRTH_DATE,
    PATIENT_SEX,
    PATIENT_WEIGHT_KG,
    STUDY_DATE,
    STUDY_TIME,
    STUDY_ID,
    STUDY_ACCESSION,
    STUDY_PHYSICIAN,
    STUDY_DESCRIPTION,
    STUDY_UID,
    PATIENT_FIELDS
} patient_field;

enum { PATIENT_FIELD_BYTES = 65 };

/* Each field is in UTF-8 and in DICOM's form, or is empty. */
typedef struct {
    char fields[PATIENT_FIELDS][PATIENT_FIELD_BYTES];
} patient_record;

/* `text` is in UTF-8 or Latin-1, and a date or a time may be in XML's form. A field keeps its first value.
 * One that DICOM cannot hold is left out and never cut, since a part of a name or an ID may be someone
 * else's. */
void patient_keep(patient_record *record, patient_field field, const char *text);

bool patient_is_known(const patient_record *record);

#endif
