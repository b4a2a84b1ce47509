#include "io/formats/dicom/elements.h"

#include <errno.h>
#include <string.h>

#include "core/platform/platform.h"
#include "core/text.h"

#define EXPLICIT_LITTLE_ENDIAN "1.2.840.10008.1.2.1"
#define IMPLEMENTATION_UID "2.25.273699488588810011436782569290983276024"

enum { PREAMBLE_BYTES = 128 };

static void put(dicom_header *h, const void *bytes, size_t size)
{
    h->is_full = h->is_full || size > sizeof h->bytes - h->size;
    if (h->is_full)
        return;
    memcpy(h->bytes + h->size, bytes, size);
    h->size += size;
}

static void put_number(dicom_header *h, size_t value, int bytes)
{
    for (int i = 0; i < bytes; i++)
        put(h, &(unsigned char){(unsigned char)(value >> 8 * i)}, 1);
}

static void begin_element(dicom_header *h, uint32_t tag, const char *vr, size_t length)
{
    bool is_long = word_index("OB|OW", vr) >= 0;
    put_number(h, tag >> 16, 2);
    put_number(h, tag, 2);
    put(h, vr, 2);
    put_number(h, 0, is_long ? 2 : 0);
    put_number(h, length, is_long ? 4 : 2);
}

void dicom_text(dicom_header *h, uint32_t tag, const char *vr, const char *text)
{
    size_t length = strlen(text);
    begin_element(h, tag, vr, length + length % 2);
    put(h, text, length);
    put(h, strcmp(vr, "UI") == 0 ? "" : " ", length % 2);
}

void dicom_decimals(dicom_header *h, uint32_t tag, const double *values, size_t count)
{
    /* Nine digits stay within the 16 characters of a value. Adding 0 turns -0 into 0. */
    char text[128] = "";
    for (size_t i = 0; i < count; i++)
        APPEND(text, "%s%.9g", i ? "\\" : "", values[i] + 0.0);
    dicom_text(h, tag, "DS", text);
}

void dicom_integer(dicom_header *h, uint32_t tag, size_t value)
{
    char text[24] = "";
    APPEND(text, "%zu", value);
    dicom_text(h, tag, "IS", text);
}

void dicom_short(dicom_header *h, uint32_t tag, size_t value)
{
    begin_element(h, tag, "US", 2);
    put_number(h, value, 2);
}

void dicom_announce_pixels(dicom_header *h, size_t bytes)
{
    begin_element(h, 0x7FE00010, "OW", bytes);
}

void dicom_start(dicom_header *h, const char *instance_uid)
{
    dicom_header meta = {0};
    begin_element(&meta, 0x00020001, "OB", 2); /* File Meta Information Version */
    put(&meta, "\0\1", 2);
    dicom_text(&meta, 0x00020002, "UI", DICOM_MR_IMAGE_STORAGE);
    dicom_text(&meta, 0x00020003, "UI", instance_uid);
    dicom_text(&meta, 0x00020010, "UI", EXPLICIT_LITTLE_ENDIAN);
    dicom_text(&meta, 0x00020012, "UI", IMPLEMENTATION_UID);
    dicom_text(&meta, 0x00020013, "SH", "volute " VOLUTE_VERSION);

    *h = (dicom_header){.size = PREAMBLE_BYTES};
    put(h, "DICM", 4);
    begin_element(h, 0x00020000, "UL", 4); /* the length of the group */
    put_number(h, meta.size, 4);
    put(h, meta.bytes, meta.size);
}

volute_status dicom_fresh_uid(char uid[DICOM_UID_BYTES])
{
    unsigned char uuid[16];
    if (!platform_random(uuid, sizeof uuid))
        return fail(VOLUTE_ERROR_SYSTEM, "the system gives no random bytes for a DICOM UID: %s",
                    strerror(errno));
    uuid[6] = (uuid[6] & 0x0F) | 0x40; /* version 4 */
    uuid[8] = (uuid[8] & 0x3F) | 0x80; /* variant 1 */
    /* Each long division by ten leaves a digit, from the last to the first. */
    char digits[40] = "";
    for (size_t place = sizeof digits - 1; place-- > 0;) {
        unsigned rest = 0;
        for (size_t i = 0; i < sizeof uuid; i++) {
            rest = rest << 8 | uuid[i];
            uuid[i] = (unsigned char)(rest / 10);
            rest %= 10;
        }
        digits[place] = (char)('0' + rest);
    }
    uid[0] = '\0';
    append(uid, DICOM_UID_BYTES, "2.25.%s", digits + strspn(digits, "0"));
    return VOLUTE_OK;
}
