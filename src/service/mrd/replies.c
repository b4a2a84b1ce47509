#include "service/mrd/replies.h"

#include <string.h>

#include "core/memory.h"
#include "core/text.h"

volute_status bytes_append(byte_list *list, const void *bytes, size_t size)
{
    TRY(grow(&list->bytes, &list->capacity, list->size + size, 1));
    memcpy(list->bytes + list->size, bytes, size);
    list->size += size;
    return VOLUTE_OK;
}

volute_status reply_text(byte_list *list, const char *text)
{
    TRY(bytes_append(list, &(uint16_t){MRD_TEXT}, sizeof(uint16_t)));
    TRY(bytes_append(list, &(uint32_t){(uint32_t)strlen(text)}, sizeof(uint32_t)));
    return bytes_append(list, text, strlen(text));
}

volute_status reply_findings(byte_list *list, finding_summary *told, const volute_plan *plan,
                             size_t image_index)
{
    size_t next = told->count;
    for (findings_add(told, plan); next < told->count; next++) {
        char text[FINDING_BYTES + 80] = "";
        APPEND(text, "%s volute: image %zu: %s", told->at[next].first.is_warning ? "WARNING" : "INFO",
               image_index, told->at[next].text);
        TRY(reply_text(list, text));
    }
    return VOLUTE_OK;
}

volute_status reply_image(byte_list *list, const image_reply *reply, const cfloat *image)
{
    const scan_source *source = reply->source;
    const size_t *size = source->output_size;
    size_t planes = source_planes(source), count = planes * voxels_in(size);
    SCOPED cfloat *cropped = NULL;
    SCOPED cfloat *packed = NULL;
    TRY(ALLOCATE(cropped, count));
    TRY(ALLOCATE(packed, count));
    source_crop(source, image, planes, cropped);
    double scale = reply->scale > 0 ? reply->scale : mrd_scale_of(cropped, count);

    mrd_image header = mrd_image_header(reply->head, size, planes, source->place.voxel_mm, reply->index);
    header.place = placement_of_centre(&source->place, header.place);
    mrd_image_set_kind(&header, reply->kind);
    TRY(bytes_append(list, &(uint16_t){MRD_IMAGE}, sizeof(uint16_t)));
    TRY(bytes_append(list, &header, sizeof header));
    TRY(bytes_append(list, &(uint64_t){header.attribute_string_len}, sizeof(uint64_t)));
    TRY(bytes_append(list, MRD_IMAGE_ATTRIBUTES, header.attribute_string_len));
    return bytes_append(list, packed, mrd_pack_pixels(reply->kind, cropped, count, scale, packed));
}
