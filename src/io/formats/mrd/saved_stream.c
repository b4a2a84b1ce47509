/* An MRD stream that was saved to a file. Its readouts stay there until their frame is read. */
#include <string.h>

#include "io/formats/mrd/file.h"
#include "io/formats/mrd/messages.h"
#include "io/formats/read.h"

enum { MOST_MESSAGES_BEFORE_HEADER = 16, FORGET_BYTES = 32 << 20 };

typedef struct {
    uint16_t id;
    size_t body, end; /* offsets in the file */
} message;

/* Leaves `to` as it is if the file ends too soon. The message is then found to be too long. */
static void copy_from(const blob *file, size_t offset, void *to, size_t bytes)
{
    if (offset <= file->size && bytes <= file->size - offset)
        memcpy(to, file->bytes + offset, bytes);
}

static double array_body_bytes(const blob *file, size_t body)
{
    struct {
        uint16_t data_type, version, rank;
    } head = {1, 0, 0};
    copy_from(file, body, &head, sizeof head);
    double bytes = mrd_value_bytes(head.data_type);
    for (size_t axis = 0; axis < head.rank; axis++) {
        uint64_t length = 0;
        copy_from(file, body + sizeof head + axis * sizeof length, &length, sizeof length);
        bytes *= (double)length;
    }
    return bytes + (double)(sizeof head + head.rank * sizeof(uint64_t));
}

/* Returns NaN for a message that is not of the standard. */
static double body_bytes(const blob *file, uint16_t id, size_t body)
{
    uint32_t text = 0;
    uint64_t attributes = 0;
    mrd_acquisition readout = {0};
    mrd_waveform waveform = {0};
    mrd_image image = {.data_type = 1};
    switch (id) {
    case MRD_CLOSE:
        return 0;
    case MRD_CONFIG_FILE:
        return MRD_CONFIG_NAME_BYTES;
    case MRD_CONFIG_TEXT:
    case MRD_HEADER:
    case MRD_TEXT:
        copy_from(file, body, &text, sizeof text);
        return (double)sizeof text + text;
    case MRD_ACQUISITION:
        copy_from(file, body, &readout, sizeof readout);
        return (double)(sizeof readout +
                        (mrd_traj_floats(&readout) + mrd_data_floats(&readout)) * sizeof(float));
    case MRD_WAVEFORM:
        copy_from(file, body, &waveform, sizeof waveform);
        return (double)(sizeof waveform + mrd_waveform_bytes(&waveform));
    case MRD_IMAGE:
        copy_from(file, body, &image, sizeof image);
        copy_from(file, body + sizeof image, &attributes, sizeof attributes);
        return (double)(sizeof image + sizeof attributes) + (double)attributes + mrd_pixel_bytes(&image);
    case MRD_ARRAY:
        return array_body_bytes(file, body);
    default:
        return NAN;
    }
}

/* Returns false unless a whole message begins at `offset`. */
static bool message_at(const blob *file, size_t offset, message *m)
{
    *m = (message){.body = offset + sizeof m->id};
    copy_from(file, offset, &m->id, sizeof m->id);
    double end = (double)m->body + body_bytes(file, m->id, m->body);
    m->end = end <= (double)file->size ? (size_t)end : 0;
    return m->end > 0;
}

static bool find_header(const blob *file, message *m)
{
    m->end = 0;
    for (int i = 0; i < MOST_MESSAGES_BEFORE_HEADER && message_at(file, m->end, m) && m->id != MRD_CLOSE &&
                    m->id <= MRD_TEXT;
         i++)
        if (m->id == MRD_HEADER)
            return memchr(file->bytes + m->body, '<', m->end - m->body);
    return false;
}

bool is_saved_stream(const blob *file)
{
    return find_header(file, &(message){0});
}

static volute_status read_rows(const mrd_file *file, const mrd_row *rows, size_t count,
                               mrd_readouts *readouts)
{
    const blob *content = file->format_state;
    for (const mrd_row *row = rows; row < rows + count; row++) {
        mrd_acquisition head;
        memcpy(&head, content->bytes + row->place, sizeof head);
        const unsigned char *traj = content->bytes + row->place + sizeof head;
        TRY(mrd_readouts_copy(readouts, &head, traj, traj + mrd_traj_floats(&head) * sizeof(float)));
    }
    return VOLUTE_OK;
}

/* Reads up to the stream's end, or to the header of a further series. */
static volute_status index_readouts(bundle *b, message m)
{
    for (size_t forgotten = 0; m.id != MRD_CLOSE;) {
        size_t offset = m.end;
        if (offset == b->file.size) {
            bundle_warn(b, "%s has no closing message, so the scan may have been stopped", b->source);
            return VOLUTE_OK;
        }
        if (!message_at(&b->file, offset, &m))
            return fail(
                VOLUTE_ERROR_INPUT,
                "%s is an MRD stream that is cut short or damaged, in a message with the id %u at byte %zu",
                b->source, m.id, offset);
        if (m.id == MRD_HEADER)
            break;
        if (m.id == MRD_ACQUISITION) {
            mrd_acquisition head;
            memcpy(&head, b->file.bytes + m.body, sizeof head);
            TRY(mrd_check_uncompressed(&head));
            TRY(mrd_file_index(b->mrd, &head, m.body));
        }
        if (offset - forgotten > FORGET_BYTES) {
            blob_forget(&b->file);
            forgotten = offset;
        }
    }
    if (m.id == MRD_HEADER || m.end < b->file.size)
        bundle_warn(b, "%s goes on after its first series, and only that was read", b->source);
    return VOLUTE_OK;
}

volute_status saved_stream_read(bundle *b)
{
    message header;
    if (!find_header(&b->file, &header))
        return fail(VOLUTE_ERROR_INPUT, "%s is no MRD stream", b->source);
    TRY(mrd_file_create(b));
    b->format = "MRD stream";
    b->mrd->format_state = &b->file;
    b->mrd->read_rows = read_rows;
    size_t text = header.body + sizeof(uint32_t);
    TRY(mrd_header_parse(&b->mrd->session.header, b->source, (const char *)b->file.bytes + text,
                         header.end - text));
    TRY(index_readouts(b, header));
    return mrd_file_list_frames(b->mrd);
}
