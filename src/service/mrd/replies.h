/* The messages that go back to an MRD client, as the bytes that are sent. */
#ifndef SERVICE_MRD_REPLIES_H
#define SERVICE_MRD_REPLIES_H

#include "io/formats/mrd/messages.h"
#include "io/output/findings.h"
#include "io/source/source.h"

typedef struct {
    unsigned char *bytes;
    size_t size, capacity;
} byte_list;

volute_status bytes_append(byte_list *list, const void *bytes, size_t size);

/* Appends a text message. */
volute_status reply_text(byte_list *list, const char *text);

/* Adds the plan's findings to `told`, and appends a text message for each kind that was not yet there. */
volute_status reply_findings(byte_list *list, finding_summary *told, const volute_plan *plan,
                             size_t image_index);

typedef struct {
    const scan_source *source;   /* gives the size, the crop and the geometry */
    const mrd_acquisition *head; /* of the frame's first readout */
    size_t index;
    mrd_image_kind kind;
    double scale; /* sets the brightness of integer pixels. Unless it is positive, the image itself does. */
} image_reply;

/* Appends an image message. `image` is as a series delivers it. */
volute_status reply_image(byte_list *list, const image_reply *reply, const cfloat *image);

#endif
