/* The XML header, by Expat. Real headers leave parts out, and write sizes such as 256.0. */
#include <expat.h>
#include <string.h>

#include "core/library.h"
#include "core/memory.h"
#include "core/text.h"
#include "io/formats/mrd/mrd.h"

/* clang-format off */
#define EXPAT_SYMBOLS(X) \
    X(XML_ParserCreate) X(XML_ParserFree) X(XML_SetUserData) X(XML_SetElementHandler) X(XML_SetCharacterDataHandler) \
    X(XML_Parse) X(XML_GetErrorCode) X(XML_ErrorString) X(XML_GetCurrentLineNumber)
/* clang-format on */

DECLARE_LIBRARY(expat, EXPAT_SYMBOLS);
DEFINE_LIBRARY(expat, EXPAT_SYMBOLS, EXPAT_SONAME);

enum { MAX_DEPTH = 6 };

typedef struct {
    mrd_header *header;
    int depth;
    char path[MAX_DEPTH * 42]; /* below the root, as "/encoding/trajectory" */
    char text[128];            /* without blanks */
    char words[512];           /* as they stand */
} parser_state;

static void begin_element(void *user, const XML_Char *name, const XML_Char **attributes)
{
    (void)attributes;
    parser_state *s = user;
    const char *prefix_end = strrchr(name, ':');
    if (++s->depth > 1 && s->depth <= MAX_DEPTH)
        APPEND(s->path, "/%.40s", prefix_end ? prefix_end + 1 : name);
    s->text[0] = s->words[0] = '\0';
}

static void add_text(void *user, const XML_Char *text, int length)
{
    parser_state *s = user;
    APPEND(s->words, "%.*s", length, text);
    for (int i = 0; i < length && strlen(s->text) + 1 < sizeof s->text; i++)
        if ((unsigned char)text[i] > ' ')
            APPEND(s->text, "%c", text[i]);
}

static void keep_encoding_value(mrd_encoding *e, const char *path, const char *text, double number)
{
    const struct {
        const char *path;
        double *values;
    } triples[] = {{"/encodedSpace/matrixSize/", e->encoded_size},
                   {"/encodedSpace/fieldOfView_mm/", e->encoded_fov_mm},
                   {"/reconSpace/matrixSize/", e->recon_size},
                   {"/reconSpace/fieldOfView_mm/", e->recon_fov_mm}};
    for (size_t i = 0; i < COUNT_OF(triples); i++) {
        size_t length = strlen(triples[i].path);
        int axis = strncmp(path, triples[i].path, length) == 0 ? word_index("x|y|z", path + length) : -1;
        if (axis >= 0)
            triples[i].values[axis] = number;
    }
    int limit = word_index(
        "/encodingLimits/kspace_encoding_step_1/center|/encodingLimits/kspace_encoding_step_2/center|"
        "/encodingLimits/kspace_encoding_step_1/maximum|/encodingLimits/kspace_encoding_step_2/maximum",
        path);
    if (strcmp(path, "/trajectory") == 0) {
        APPEND(e->trajectory, "%s", text);
    } else if (limit >= 0) {
        (limit < 2 ? e->centre : e->last)[limit % 2] = number;
        (limit < 2 ? e->has_centre : e->has_last)[limit % 2] = true;
    } else if (strcmp(path, "/encodingLimits/average/maximum") == 0) {
        e->last_average = number;
    } else if (strcmp(path, "/encodingLimits/segment/maximum") == 0) {
        e->last_segment = number;
    }
}

/* The parser has taken each byte for Latin-1. This undoes that, unless the text has other characters. */
static void restore_bytes(char *text)
{
    for (const char *at = text; *at; at++)
        if ((unsigned char)*at > 0xC3)
            return;
    char *to = text;
    for (const unsigned char *at = (unsigned char *)text; *at; at++) {
        bool is_pair = *at >= 0xC2 && at[1];
        *to++ = (char)(is_pair ? (at[0] & 3) << 6 | (at[1] & 0x3F) : *at);
        at += is_pair;
    }
    *to = '\0';
}

static void keep_patient_value(parser_state *s)
{
    static const char *const paths[PATIENT_FIELDS] = {
        [PATIENT_NAME] = "/subjectInformation/patientName",
        [PATIENT_ID] = "/subjectInformation/patientID",
        [PATIENT_BIRTH_DATE] = "/subjectInformation/patientBirthdate",
        [PATIENT_SEX] = "/subjectInformation/patientGender",
        [PATIENT_WEIGHT_KG] = "/subjectInformation/patientWeight_kg",
        [STUDY_DATE] = "/studyInformation/studyDate",
        [STUDY_TIME] = "/studyInformation/studyTime",
        [STUDY_ID] = "/studyInformation/studyID",
        [STUDY_ACCESSION] = "/studyInformation/accessionNumber",
        [STUDY_PHYSICIAN] = "/studyInformation/referringPhysicianName",
        [STUDY_DESCRIPTION] = "/studyInformation/studyDescription",
        [STUDY_UID] = "/studyInformation/studyInstanceUID"};
    for (patient_field field = 0; field < PATIENT_FIELDS; field++) {
        if (strcmp(s->path, paths[field]) == 0 && strlen(s->words) + 1 < sizeof s->words) {
            restore_bytes(s->words);
            patient_keep(&s->header->patient, field, s->words);
        }
    }
}

static void end_element(void *user, const XML_Char *name)
{
    (void)name;
    parser_state *s = user;
    mrd_header *h = s->header;
    if (s->depth-- > MAX_DEPTH || !s->path[0])
        return;
    double number = 0;
    if (!parse_number(s->text, &number) || !(number >= 0 && number < 1e12))
        number = 0;
    if (strcmp(s->path, "/encoding") == 0 && h->encoding_count < MRD_MAX_ENCODINGS)
        h->encoding_count++;
    else if (strncmp(s->path, "/encoding/", 10) == 0 && h->encoding_count < MRD_MAX_ENCODINGS)
        keep_encoding_value(&h->encodings[h->encoding_count], s->path + 9, s->text, number);
    else if (strcmp(s->path, "/sequenceParameters/TE") == 0 && h->echo_count < MRD_MAX_ECHOES)
        h->echo_times_ms[h->echo_count++] = number;
    else if (strcmp(s->path, "/sequenceParameters/TR") == 0 && h->repetition_ms == 0)
        h->repetition_ms = number;
    else if (strcmp(s->path, "/experimentalConditions/H1resonanceFrequency_Hz") == 0)
        h->hertz = number;
    else if (strcmp(s->path, "/acquisitionSystemInformation/systemFieldStrength_T") == 0)
        h->tesla = number;
    else if (strcmp(s->path, "/measurementInformation/patientPosition") == 0 && !*h->posture &&
             word_index(MRD_POSTURES, s->text) >= 0)
        APPEND(h->posture, "%s", s->text);
    else if (strcmp(s->path, "/acquisitionSystemInformation/systemVendor") == 0)
        h->vendor = !s->text[0]                      ? VENDOR_UNKNOWN
                    : strcasestr(s->text, "siemens") ? VENDOR_SIEMENS
                                                     : VENDOR_OTHER;
    else
        keep_patient_value(s);
    *strrchr(s->path, '/') = '\0';
    s->text[0] = s->words[0] = '\0';
}

volute_status mrd_header_parse(mrd_header *header, const char *source, const char *xml, size_t length)
{
    free(header->xml);
    *header = (mrd_header){0};
    length = strnlen(xml, length);
    if (length > MRD_MAX_XML_BYTES)
        return fail(VOLUTE_ERROR_LIMIT, "%s: the XML header has %zu bytes; the limit is %d", source, length,
                    MRD_MAX_XML_BYTES);
    TRY(ALLOCATE(header->xml, length + 1));
    memcpy(header->xml, xml, length);
    TRY(expat_load());
    /* A name in an unexpected encoding must not stop the parser, and any byte is Latin-1. */
    XML_Parser parser = expat.XML_ParserCreate("ISO-8859-1");
    if (!parser)
        return fail(VOLUTE_ERROR_MEMORY, "out of memory");
    parser_state state = {.header = header};
    size_t start = strcspn(header->xml, "<");
    expat.XML_SetUserData(parser, &state);
    expat.XML_SetElementHandler(parser, begin_element, end_element);
    expat.XML_SetCharacterDataHandler(parser, add_text);
    volute_status status = VOLUTE_OK;
    if (expat.XML_Parse(parser, header->xml + start, (int)(length - start), true) != XML_STATUS_OK)
        status = fail(VOLUTE_ERROR_INPUT, "%s: the XML header is damaged at line %lu: %s", source,
                      (unsigned long)expat.XML_GetCurrentLineNumber(parser),
                      expat.XML_ErrorString(expat.XML_GetErrorCode(parser)));
    expat.XML_ParserFree(parser);
    return status;
}

const mrd_encoding *mrd_encoding_of(const mrd_header *header, const mrd_acquisition *head)
{
    return &header
                ->encodings[head->encoding_space_ref < header->encoding_count ? head->encoding_space_ref : 0];
}
