#include "io/patient.h"

#include <string.h>

#include "core/text.h"

#define DIGITS "0123456789"
enum { TEXT_BYTES = 4 * PATIENT_FIELD_BYTES, SHORT_TEXT_BYTES = 16 };

static bool is_utf8(const unsigned char *text)
{
    while (*text) {
        unsigned lead = *text++;
        if (lead >= 0x80 && (lead < 0xC2 || lead > 0xF4))
            return false;
        for (int more = (lead >= 0xC0) + (lead >= 0xE0) + (lead >= 0xF0); more > 0; more--)
            if ((*text++ & 0xC0) != 0x80)
                return false;
    }
    return true;
}

/* Writes UTF-8 with single blanks between the words. To DICOM, a backslash would part two values. */
static void tidy(const unsigned char *text, char made[TEXT_BYTES])
{
    bool is_latin = !is_utf8(text), is_after_blank = false;
    size_t length = 0;
    for (; *text && length + 4 < TEXT_BYTES; text++) {
        bool is_blank = *text <= ' ' || *text == 0x7F;
        if (!is_blank && is_after_blank && length)
            made[length++] = ' ';
        is_after_blank = is_blank;
        if (is_latin && *text >= 0x80) {
            made[length++] = (char)(0xC0 | *text >> 6);
            made[length++] = (char)(0x80 | (*text & 0x3F));
        } else if (!is_blank) {
            made[length++] = (char)(*text == '\\' ? '/' : *text);
        }
    }
    made[length] = '\0';
}

/* Leaves the first `count` digits, without the separators between them. */
static bool keep_digits(char *text, char separator, size_t count)
{
    size_t length = 0;
    for (const char *at = text; *at && length < count; at++)
        if (*at != separator)
            text[length++] = *at;
    text[length] = '\0';
    return strspn(text, DIGITS) == count;
}

static bool pair_is_within(const char *digits, int least, int most)
{
    int number = 10 * (digits[0] - '0') + digits[1] - '0';
    return number >= least && number <= most;
}

static bool is_uid(const char *text)
{
    for (;; text++) {
        size_t digits = strspn(text, DIGITS);
        if (!digits || (digits > 1 && *text == '0'))
            return false;
        text += digits;
        if (*text != '.')
            return !*text;
    }
}

static size_t count_of(const char *text, char wanted)
{
    size_t count = 0;
    for (; *text; text++)
        count += *text == wanted;
    return count;
}

/* Puts `text` in the field's form, and says whether it has one. */
static bool conform(patient_field field, char text[TEXT_BYTES])
{
    double number = 0;
    switch (field) {
    case PATIENT_BIRTH_DATE:
    case STUDY_DATE:
        return keep_digits(text, '-', 8) && pair_is_within(text, 18, 29) && pair_is_within(text + 4, 1, 12) &&
               pair_is_within(text + 6, 1, 31);
    case STUDY_TIME:
        return keep_digits(text, ':', 6) && pair_is_within(text, 0, 23) && pair_is_within(text + 2, 0, 59) &&
               pair_is_within(text + 4, 0, 60);
    case PATIENT_SEX:
        return strlen(text) == 1 && strchr("MFO", *text);
    case PATIENT_WEIGHT_KG:
        if (!parse_number(text, &number) || !(number > 0 && number < 1e4))
            return false;
        text[0] = '\0';
        append(text, TEXT_BYTES, "%.6g", number);
        return true;
    case PATIENT_NAME:
    case STUDY_PHYSICIAN:
        return count_of(text, '=') <= 2 && count_of(text, '^') <= 4 * (count_of(text, '=') + 1);
    case STUDY_ID:
    case STUDY_ACCESSION:
        return strlen(text) <= SHORT_TEXT_BYTES;
    case STUDY_UID:
        return is_uid(text);
    default:
        return true;
    }
}

void patient_keep(patient_record *record, patient_field field, const char *text)
{
    char made[TEXT_BYTES] = "";
    tidy((const unsigned char *)text, made);
    if (!*record->fields[field] && conform(field, made) && strlen(made) < PATIENT_FIELD_BYTES)
        APPEND(record->fields[field], "%s", made);
}

bool patient_is_known(const patient_record *record)
{
    for (int field = 0; field < PATIENT_FIELDS; field++)
        if (*record->fields[field])
            return true;
    return false;
}
