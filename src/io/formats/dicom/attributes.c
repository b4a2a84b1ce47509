/* The standard demands many attributes even where their values are unknown, and those are left empty. */
#include "io/formats/dicom/attributes.h"

#include <time.h>

#include "core/maths/axes.h"
#include "core/text.h"
#include "io/formats/dicom/layout.h"

static const char *patient(const image_series *s, patient_field field)
{
    return s->place.copies_patient && s->place.header ? s->place.header->patient.fields[field] : "";
}

volute_status dicom_study_start(dicom_study *study, const image_series *s)
{
    struct tm now = {0};
    localtime_r(&(time_t){time(NULL)}, &now);
    *study = (dicom_study){0};
    APPEND(study->date, "%04d%02d%02d", now.tm_year + 1900, now.tm_mon + 1, now.tm_mday);
    APPEND(study->time, "%02d%02d%02d", now.tm_hour, now.tm_min, now.tm_sec);
    APPEND(study->uid, "%s", patient(s, STUDY_UID));
    if (!*study->uid)
        TRY(dicom_fresh_uid(study->uid));
    return dicom_fresh_uid(study->frame_of_reference);
}

static void put_if_positive(dicom_header *h, uint32_t tag, double value)
{
    dicom_decimals(h, tag, &value, value > 0);
}

static const char *image_type(const image_series *s)
{
    if (s->name && word_index("velocity", s->name) == 0)
        return "DERIVED\\SECONDARY\\VELOCITY MAP";
    return s->style.view == VIEW_PHASE ? "DERIVED\\SECONDARY\\PHASE MAP" : "DERIVED\\SECONDARY\\OTHER";
}

static void put_identity(dicom_header *h, const image_series *s, const dicom_study *study, const char *uid,
                         size_t plane)
{
    static const char *const views[] = {[VIEW_MAGNITUDE] = "magnitude",
                                        [VIEW_PHASE] = "phase",
                                        [VIEW_KSPACE] = "k-space",
                                        [VIEW_LOG] = "log magnitude",
                                        [VIEW_REAL] = "real part"};
    char description[65] = "";
    APPEND(description, "RESEARCH volute %.20s", s->name ? s->name : views[s->style.view]);
    if (s->planes > 1)
        APPEND(description, ", %s%zu of %zu", s->is_of_unknowns ? "" : "coil ", plane + 1, s->planes);
    if (s->place.copies_patient)
        dicom_text(h, 0x00080005, "CS", "ISO_IR 192"); /* Specific Character Set: UTF-8 */
    dicom_text(h, 0x00080008, "CS", image_type(s));
    dicom_text(h, 0x00080016, "UI", DICOM_MR_IMAGE_STORAGE);
    dicom_text(h, 0x00080018, "UI", uid);
    dicom_text(h, 0x00080020, "DA", patient(s, STUDY_DATE));
    dicom_text(h, 0x00080023, "DA", study->date); /* Content Date */
    dicom_text(h, 0x00080030, "TM", patient(s, STUDY_TIME));
    dicom_text(h, 0x00080033, "TM", study->time); /* Content Time */
    dicom_text(h, 0x00080050, "SH", patient(s, STUDY_ACCESSION));
    dicom_text(h, 0x00080060, "CS", "MR"); /* Modality */
    dicom_text(h, 0x00080070, "LO", "");   /* Manufacturer */
    dicom_text(h, 0x00080090, "PN", patient(s, STUDY_PHYSICIAN));
    dicom_text(h, 0x00081030, "LO", patient(s, STUDY_DESCRIPTION));
    dicom_text(h, 0x0008103E, "LO", description);
    dicom_text(h, 0x00081090, "LO", "volute");                                /* Manufacturer's Model Name */
    dicom_text(h, 0x00082111, "ST", "Reconstructed from raw data by volute"); /* Derivation Description */
    dicom_text(h, 0x00100010, "PN", patient(s, PATIENT_NAME));
    dicom_text(h, 0x00100020, "LO", patient(s, PATIENT_ID));
    dicom_text(h, 0x00100030, "DA", patient(s, PATIENT_BIRTH_DATE));
    dicom_text(h, 0x00100040, "CS", patient(s, PATIENT_SEX));
    dicom_text(h, 0x00101030, "DS", patient(s, PATIENT_WEIGHT_KG));
}

static void put_acquisition(dicom_header *h, const image_series *s, size_t frame)
{
    static const mrd_header unknown;
    const mrd_header *scan = s->place.header ? s->place.header : &unknown;
    size_t echo = s->place.heads ? s->place.heads[frame].idx.contrast : 0;
    bool has_echo_time = echo < scan->echo_count && !s->is_of_unknowns;
    dicom_text(h, 0x00180020, "CS", "RM");                    /* Scanning Sequence: research mode */
    dicom_text(h, 0x00180021, "CS", "NONE");                  /* Sequence Variant */
    dicom_text(h, 0x00180022, "CS", "");                      /* Scan Options */
    dicom_text(h, 0x00180023, "CS", s->nz > 1 ? "3D" : "2D"); /* MR Acquisition Type */
    put_if_positive(h, 0x00180050, s->place.voxel_mm[2]);     /* Slice Thickness */
    put_if_positive(h, 0x00180080, scan->repetition_ms);
    put_if_positive(h, 0x00180081, has_echo_time ? scan->echo_times_ms[echo] : 0);
    put_if_positive(h, 0x00180084, scan->hertz / 1e6); /* Imaging Frequency */
    dicom_integer(h, 0x00180086, echo + 1);
    put_if_positive(h, 0x00180087, scan->tesla);
    dicom_text(h, 0x00180091, "IS", ""); /* Echo Train Length */
    dicom_text(h, 0x00181020, "LO", "volute " VOLUTE_VERSION);
    dicom_text(h, 0x00185100, "CS", scan->posture);
    dicom_text(h, 0x00189004, "CS", "RESEARCH"); /* Content Qualification */
}

static void put_place(dicom_header *h, const image_series *s, const dicom_study *study, dicom_image image,
                      const dicom_plane *plane)
{
    size_t instance = (s->place.first_frame + image.frame) * series_depth(s) + image.z;
    double orientation[6];
    for (int i = 0; i < 6; i++)
        orientation[i] = plane->axes[i / 3][i % 3];
    dicom_integer(h, 0x00200011, image.plane + 1);  /* Series Number */
    dicom_integer(h, 0x00200012, image.moment + 1); /* Acquisition Number */
    dicom_integer(h, 0x00200013, instance + 1);
    dicom_decimals(h, 0x00200032, plane->corner, 3);
    dicom_decimals(h, 0x00200037, orientation, 6);
    dicom_text(h, 0x00200052, "UI", study->frame_of_reference);
    dicom_text(h, 0x00200060, "CS", ""); /* Laterality */
    if (study->moments > 1) {
        dicom_integer(h, 0x00200100, image.moment + 1); /* Temporal Position Identifier */
        dicom_integer(h, 0x00200105, study->moments);
        put_if_positive(h, 0x00200110, 1e3 * s->place.frame_seconds); /* Temporal Resolution */
    }
    dicom_text(h, 0x00201040, "LO", ""); /* Position Reference Indicator */
    dicom_decimals(h, 0x00201041, &(double){dot_product(plane->corner, plane->axes[2])},
                   1); /* Slice Location */
    char comments[160] = "For research only, and not for diagnosis.";
    APPEND(comments, "%s%s", plane->is_known ? "" : " The position and the orientation are unknown.",
           s->place.voxel_mm[0] > 0 ? "" : " The pixel size is unknown.");
    dicom_text(h, 0x00204000, "LT", comments);
}

static void put_pixel_format(dicom_header *h, const image_series *s, const dicom_series *series,
                             const dicom_plane *plane)
{
    double centre = (series->window[0] + series->window[1]) / 2,
           width = fabs(series->window[1] - series->window[0]);
    dicom_short(h, 0x00280002, 1); /* Samples per Pixel */
    dicom_text(h, 0x00280004, "CS", series->window[0] > series->window[1] ? "MONOCHROME1" : "MONOCHROME2");
    dicom_short(h, 0x00280010, s->ny);
    dicom_short(h, 0x00280011, s->nx);
    dicom_decimals(h, 0x00280030, plane->spacing, 2);
    dicom_short(h, 0x00280100, 16); /* Bits Allocated */
    dicom_short(h, 0x00280101, 16); /* Bits Stored */
    dicom_short(h, 0x00280102, 15); /* High Bit */
    dicom_short(h, 0x00280103, series->is_signed);
    dicom_decimals(h, 0x00281050, &centre, 1);
    dicom_decimals(h, 0x00281051, &(double){width > 0 ? width : 1}, 1);
    dicom_decimals(h, 0x00281052, &(double){0}, 1); /* Rescale Intercept */
    dicom_decimals(h, 0x00281053, &series->slope, 1);
    dicom_text(h, 0x00281054, "LO", "US"); /* Rescale Type: unspecified */
    /* The usual VOI LUT Function is for whole numbers, and takes no window narrower than 1. */
    dicom_text(h, 0x00281056, "CS", "LINEAR_EXACT");
}

volute_status dicom_describe(dicom_header *h, const image_series *s, const dicom_study *study,
                             const dicom_series *series, dicom_image image)
{
    dicom_plane plane = dicom_plane_of(s, image.frame, image.z);
    char uid[DICOM_UID_BYTES];
    TRY(dicom_fresh_uid(uid));
    dicom_start(h, uid);
    put_identity(h, s, study, uid, image.plane);
    put_acquisition(h, s, image.frame);
    dicom_text(h, 0x0020000D, "UI", study->uid);
    dicom_text(h, 0x0020000E, "UI", series->uid);
    dicom_text(h, 0x00200010, "SH", patient(s, STUDY_ID));
    put_place(h, s, study, image, &plane);
    put_pixel_format(h, s, series, &plane);
    dicom_announce_pixels(h, s->nx * s->ny * sizeof(int16_t));
    return h->is_full
               ? fail(VOLUTE_ERROR_LIMIT, "a DICOM header would take more than %d bytes", DICOM_HEADER_BYTES)
               : VOLUTE_OK;
}
