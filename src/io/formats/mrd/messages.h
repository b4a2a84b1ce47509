/* The messages of an MRD stream, whether it comes over a socket or lies in a file. Each begins with its id,
 * as 16 bits, and has no general length. */
#ifndef VOLUTE_IO_FORMATS_MRD_MESSAGES_H
#define VOLUTE_IO_FORMATS_MRD_MESSAGES_H

#include "io/formats/mrd/mrd.h"

enum {
    MRD_CONFIG_FILE = 1,
    MRD_CONFIG_TEXT = 2,
    MRD_HEADER = 3,
    MRD_CLOSE = 4,
    MRD_TEXT = 5,
    MRD_ACQUISITION = 1008,
    MRD_IMAGE = 1022,
    MRD_WAVEFORM = 1026,
    MRD_ARRAY = 1030
};
enum { MRD_CONFIG_NAME_BYTES = 1024 };

typedef struct {
    unsigned char before[28];
    uint16_t samples, channels;
    unsigned char after[8];
} mrd_waveform;

static inline size_t mrd_waveform_bytes(const mrd_waveform *head)
{
    return (size_t)head->samples * head->channels * sizeof(uint32_t);
}

/* Returns the bytes of one value of an image or an array, or NaN for a type that the standard lacks. */
static inline double mrd_value_bytes(unsigned data_type)
{
    static const double bytes[] = {2, 2, 4, 4, 4, 8, 8, 16};
    return data_type >= 1 && data_type <= COUNT_OF(bytes) ? bytes[data_type - 1] : NAN;
}

static inline double mrd_pixel_bytes(const mrd_image *head)
{
    return mrd_value_bytes(head->data_type) * head->channels * head->matrix_size[0] * head->matrix_size[1] *
           head->matrix_size[2];
}

static inline volute_status mrd_check_uncompressed(const mrd_acquisition *head)
{
    enum { BY_ZFP = 53, BY_NHLBI = 54 };
    if (head->flags & (MRD_FLAG(BY_ZFP) | MRD_FLAG(BY_NHLBI)))
        return fail(VOLUTE_ERROR_INPUT, "the readouts are compressed, as Gadgetron's client does with a "
                                        "precision or a tolerance; send them uncompressed");
    return VOLUTE_OK;
}

#endif
