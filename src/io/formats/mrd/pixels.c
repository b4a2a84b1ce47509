/* The kinds of pixels that an MRD image may have, for files and streams alike. */
#include <string.h>

#include "io/formats/mrd/mrd.h"

/* Scanners show 12 bits. The scale puts bright pixels at 255, and this puts them at half of that range. */
#define INT16_GAIN 8

void mrd_image_set_kind(mrd_image *header, mrd_image_kind kind)
{
    enum { TYPE_SHORT = 2, TYPE_FLOAT = 5, IMAGE_MAGNITUDE = 1 };
    if (kind == MRD_IMAGE_COMPLEX)
        return;
    header->data_type = kind == MRD_IMAGE_INT16 ? TYPE_SHORT : TYPE_FLOAT;
    header->image_type = IMAGE_MAGNITUDE;
}

double mrd_scale_of(const cfloat *image, size_t count)
{
    double scale = 0;
    for (size_t i = 0; i < count; i++)
        scale = fmax(scale, cmagnitude(image[i]) / 255);
    return scale;
}

size_t mrd_pack_pixels(mrd_image_kind kind, const cfloat *image, size_t count, double scale, void *packed)
{
    size_t each = kind == MRD_IMAGE_COMPLEX ? sizeof *image
                  : kind == MRD_IMAGE_INT16 ? sizeof(int16_t)
                                            : sizeof(float);
    for (size_t i = 0; i < count; i++) {
        union {
            cfloat value;
            float magnitude;
            int16_t level;
        } pixel = {image[i]};
        if (kind == MRD_IMAGE_MAGNITUDE)
            pixel.magnitude = (float)cmagnitude(image[i]);
        else if (kind == MRD_IMAGE_INT16)
            pixel.level =
                (int16_t)clamp(rint(INT16_GAIN * cmagnitude(image[i]) / fmax(scale, 1e-30)), 0, 4095);
        memcpy((char *)packed + i * each, &pixel, each);
    }
    return count * each;
}
