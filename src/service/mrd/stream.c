/* The MRD streaming protocol: its messages, and when a frame is complete. */
#include <cjson/cJSON.h>
#include <pthread.h>
#include <string.h>

#include "core/library.h"
#include "core/text.h"
#include "service/locked.h"
#include "service/mrd/link.h"

#define CJSON_SYMBOLS(X) X(cJSON_Parse) X(cJSON_Delete) X(cJSON_GetObjectItem)
DECLARE_LIBRARY(cjson, CJSON_SYMBOLS);
DEFINE_LIBRARY(cjson, CJSON_SYMBOLS, CJSON_SONAME);

enum {
    CONFIG_NAME_BYTES = 1024,
    MAX_OPEN_FRAMES = 4096,
    LAST_IN_SLICE = 8,
    LAST_IN_REPETITION = 14,
    LAST_IN_MEASUREMENT = 25
};

typedef struct {
    mrd_link link;
    volute_options *options;
    mrd_readouts *open; /* the frames that still lack readouts, oldest first */
    size_t open_count, open_capacity, open_bytes;
    bool noise_is_old; /* of the series before, which serves until this one sends its own */
    int encoding;      /* that of the first imaging readout, or -1 */
} conversation;

/* Clients send keys of their own too, which are passed over. */
static volute_status take_parameters(conversation *c, const cJSON *parameters)
{
    for (const cJSON *item = parameters->child; item; item = item->next) {
        char name[48] = "", value[160] = "";
        APPEND(name, "%s", item->string ? item->string : "");
        for (char *letter = name; (letter = strchr(letter, '_'));)
            *letter = '-';
        if (item->type & cJSON_Number)
            APPEND(value, "%.17g", item->valuedouble);
        else
            APPEND(value, "%s",
                   item->valuestring         ? item->valuestring
                   : item->type & cJSON_True ? "true"
                                             : "false");
        if (word_index("frames|frame-arms|frame-step", name) >= 0 && *value)
            return fail(VOLUTE_ERROR_OPTION,
                        "--%s does not apply to a stream, whose counters make the frames", name);
        if (volute_option_find(name) && *value)
            TRY(client_set_option(c->options, name, value));
    }
    return VOLUTE_OK;
}

static volute_status take_json(conversation *c, const char *text)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* cJSON keeps its last error in a global */
    TRY(cjson_load());
    LOCKED(&lock);
    cJSON *root = cjson.cJSON_Parse(text);
    if (!root)
        return fail(VOLUTE_ERROR_INPUT, "a message begins with '{' and is not valid JSON");
    const cJSON *parameters = cjson.cJSON_GetObjectItem(root, "parameters");
    volute_status status = take_parameters(c, parameters ? parameters : root);
    cjson.cJSON_Delete(root);
    return status;
}

static volute_status close_frame(conversation *c, size_t index)
{
    SCOPED_BY(mrd_readouts_free) mrd_readouts frame = c->open[index];
    c->open_bytes -= frame.bytes;
    memmove(&c->open[index], &c->open[index + 1], (--c->open_count - index) * sizeof *c->open);
    return link_add_frame(&c->link, &frame, c->options);
}

static volute_status close_all_frames(conversation *c)
{
    while (c->open_count)
        TRY(close_frame(c, 0));
    return VOLUTE_OK;
}

static volute_status take_text(conversation *c, unsigned id)
{
    uint32_t length = 0;
    SCOPED char *text = NULL;
    TRY(link_receive(&c->link, &length, sizeof length));
    if (length > MRD_MAX_XML_BYTES)
        return fail(VOLUTE_ERROR_LIMIT, "a text message of %u bytes; the limit is %d", length,
                    MRD_MAX_XML_BYTES);
    TRY(ALLOCATE(text, (size_t)length + 1));
    TRY(link_receive(&c->link, text, length));
    const char *first = text + strspn(text, "\xEF\xBB\xBF \t\r\n"); /* past a byte order mark too */
    if (id != MRD_HEADER)
        return *first == '{' ? take_json(c, first) : VOLUTE_OK;
    TRY(close_all_frames(c));
    TRY(link_begin_series(&c->link));
    c->encoding = -1;
    c->noise_is_old = true;
    return mrd_header_parse(&c->link.session.header, c->link.session.source, text, length);
}

static size_t find_frame(const conversation *c, const mrd_acquisition *head)
{
    size_t index = 0;
    while (index < c->open_count && mrd_key_order(mrd_key(&c->open[index].at[0].head), mrd_key(head)) != 0)
        index++;
    return index;
}

/* By the readout's flags, which each average repeats; or by having as many readouts as the header promises.
 */
static bool completes(const conversation *c, const mrd_acquisition *head, const mrd_readouts *frame)
{
    const mrd_encoding *e = mrd_encoding_of(&c->link.session.header, head);
    if (head->flags & (MRD_FLAG(LAST_IN_SLICE) | MRD_FLAG(LAST_IN_REPETITION)) &&
        head->idx.average >= e->last_average)
        return true;
    if (e->last_line < 1 || (double)frame->count != (e->last_line + 1) * (e->last_average + 1))
        return false;
    /* Segments may share a line's number, and then the count says nothing. */
    double lines = 0;
    for (size_t i = 0; i < frame->count; i++)
        lines += frame->at[i].head.idx.kspace_encode_step_1;
    return lines == (double)frame->count * e->last_line / 2;
}

static volute_status keep_readout(conversation *c, mrd_readout *readout, bool is_noise)
{
    size_t index = find_frame(c, &readout->head);
    if (is_noise) {
        TRY(link_wait_for_frames(&c->link));
        if (c->noise_is_old) {
            c->open_bytes -= c->link.session.noise.bytes;
            mrd_readouts_free(&c->link.session.noise);
        }
        c->noise_is_old = false;
    } else if (index == c->open_count) {
        if (index == MAX_OPEN_FRAMES)
            return fail(VOLUTE_ERROR_LIMIT, "more than %d frames are incomplete at once", MAX_OPEN_FRAMES);
        TRY(grow(&c->open, &c->open_capacity, index + 1, sizeof *c->open));
        c->open[index] = (mrd_readouts){0};
    }
    mrd_readouts *list = is_noise ? &c->link.session.noise : &c->open[index];
    size_t before = list->bytes;
    mrd_readout taken = *readout;
    readout->traj = readout->data = NULL;
    TRY(mrd_readouts_add(list, taken));
    c->open_count += !is_noise && index == c->open_count;
    c->open_bytes += list->bytes - before;
    return VOLUTE_OK;
}

static void readout_free(mrd_readout *readout)
{
    free(readout->traj);
    free(readout->data);
}

static volute_status take_acquisition(conversation *c)
{
    SCOPED_BY(readout_free) mrd_readout readout = {0};
    const mrd_acquisition *head = &readout.head;
    size_t limit = c->link.service->config.upload_bytes;
    TRY(link_receive(&c->link, &readout.head, sizeof readout.head));
    size_t traj_floats = mrd_traj_floats(head), data_floats = mrd_data_floats(head);
    if (!c->link.session.header.xml)
        return fail(VOLUTE_ERROR_INPUT, "a readout came before the XML header");
    if (c->open_bytes + (traj_floats + data_floats) * sizeof(float) > limit)
        return fail(VOLUTE_ERROR_LIMIT,
                    "with a readout of %u samples and %u channels, the incomplete frames exceed this "
                    "server's limit of %zu MB",
                    head->number_of_samples, head->active_channels, limit >> 20);
    TRY(ALLOCATE(readout.traj, traj_floats));
    TRY(ALLOCATE(readout.data, data_floats));
    TRY(link_receive(&c->link, readout.traj, traj_floats * sizeof(float)));
    TRY(link_receive(&c->link, readout.data, data_floats * sizeof(float)));

    readout_kind kind = mrd_kind(head);
    if (kind == READOUT_IMAGING && c->encoding < 0)
        c->encoding = head->encoding_space_ref;
    bool imaging = kind == READOUT_IMAGING && head->encoding_space_ref == c->encoding;
    if (imaging || kind == READOUT_NOISE)
        TRY(keep_readout(c, &readout, !imaging));
    if (head->flags & MRD_FLAG(LAST_IN_MEASUREMENT))
        return close_all_frames(c);
    size_t index = find_frame(c, head);
    return imaging && completes(c, head, &c->open[index]) ? close_frame(c, index) : VOLUTE_OK;
}

static volute_status skip_waveform(conversation *c)
{
    struct {
        unsigned char before[28];
        uint16_t samples, channels;
        unsigned char after[8];
    } head;
    TRY(link_receive(&c->link, &head, sizeof head));
    return link_receive(&c->link, NULL, (size_t)head.samples * head.channels * sizeof(uint32_t));
}

static volute_status skip_image(conversation *c)
{
    static const unsigned char pixel_bytes[] = {0, 2, 2, 4, 4, 4, 8, 8, 16};
    mrd_image head;
    uint64_t attributes = 0;
    TRY(link_receive(&c->link, &head, sizeof head));
    TRY(link_receive(&c->link, &attributes, sizeof attributes));
    double bytes = (double)attributes +
                   (double)head.channels * head.matrix_size[0] * head.matrix_size[1] * head.matrix_size[2] *
                       pixel_bytes[head.data_type < sizeof pixel_bytes ? head.data_type : 0];
    if (head.data_type < 1 || head.data_type >= sizeof pixel_bytes ||
        bytes > (double)c->link.service->config.upload_bytes)
        return fail(VOLUTE_ERROR_INPUT, "an image message has the data type %u and claims %.3g bytes",
                    head.data_type, bytes);
    return link_receive(&c->link, NULL, (size_t)bytes);
}

static volute_status take_message(conversation *c, unsigned id)
{
    switch (id) {
    case MRD_CONFIG_FILE:
        return link_receive(&c->link, NULL, CONFIG_NAME_BYTES); /* any name will do, and none is opened */
    case MRD_CONFIG_TEXT:
    case MRD_HEADER:
    case MRD_TEXT:
        return take_text(c, id);
    case MRD_ACQUISITION:
        return take_acquisition(c);
    case MRD_WAVEFORM:
        return skip_waveform(c);
    case MRD_IMAGE:
        return skip_image(c);
    default:
        return fail(VOLUTE_ERROR_INPUT, "a message has the unknown id %u", id);
    }
}

static volute_status converse(conversation *c)
{
    TRY(volute_options_create(&c->options, c->link.service->config.defaults));
    for (uint16_t id = 0;;) {
        TRY(link_receive(&c->link, &id, sizeof id));
        if (id == MRD_CLOSE)
            break;
        TRY(take_message(c, id));
    }
    TRY(close_all_frames(c));
    return link_wait_for_frames(&c->link);
}

void mrd_converse(service *s, int socket)
{
    conversation c = {.link = {.service = s,
                               .socket = socket,
                               .session.source = "the stream",
                               .last_progress = now_seconds()},
                      .encoding = -1};
    link_close(&c.link, converse(&c));
    while (c.open_count)
        mrd_readouts_free(&c.open[--c.open_count]);
    free(c.open);
    volute_options_destroy(c.options);
}
