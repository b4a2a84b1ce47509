#include "service/mrd/stream.h"

#include <cjson/cJSON.h>
#include <pthread.h>
#include <string.h>

#include "core/library.h"
#include "core/options.h"
#include "core/text.h"
#include "io/formats/mrd/assembler.h"
#include "service/client_options.h"
#include "service/locked.h"
#include "service/mrd/arm_window.h"
#include "service/mrd/link.h"

#define CJSON_SYMBOLS(X) X(cJSON_Parse) X(cJSON_Delete) X(cJSON_GetObjectItem)
DECLARE_LIBRARY(cjson, CJSON_SYMBOLS);
DEFINE_LIBRARY(cjson, CJSON_SYMBOLS, CJSON_SONAME);

enum { MAX_OPEN_FRAMES = 4096, LAST_IN_MEASUREMENT = 25, GRACE_MS = 250 };
enum { GADGETRON_QUERY = 6 };

typedef struct {
    mrd_link link;
    volute_options *options;
    mrd_assembler open; /* has the frames that still lack readouts */
    /* A series' first frame that seems whole waits a moment, in case it has segments or averages that the
     * header does not declare. */
    mrd_frame *tentative;
    arm_window window;
    bool noise_is_old; /* it is of the series before, and serves until this one sends its own */
    bool has_warned;
} conversation;

/* Appends a value as the command line would have it. A list has commas between its parts. */
static void spell(const cJSON *item, char *text, size_t size)
{
    bool is_list = item->type & cJSON_Array;
    for (const cJSON *part = is_list ? item->child : item; part; part = is_list ? part->next : NULL) {
        append(text, size, "%s", *text ? "," : "");
        if (part->type & cJSON_Number)
            append(text, size, "%.17g", part->valuedouble);
        else
            append(text, size, "%s",
                   part->valuestring         ? part->valuestring
                   : part->type & cJSON_True ? "true"
                                             : "false");
    }
}

/* Clients send keys of their own too, which are passed over. */
static volute_status take_parameters(conversation *c, const cJSON *parameters)
{
    for (const cJSON *item = parameters->child; item; item = item->next) {
        char name[48] = "", value[2 * sizeof(option_value){0}.text] = "";
        APPEND(name, "%s", item->string ? item->string : "");
        for (char *letter = name; (letter = strchr(letter, '_'));)
            *letter = '-';
        spell(item, value, sizeof value);
        if (word_index("frames|part", name) >= 0 && *value)
            return fail(VOLUTE_ERROR_OPTION,
                        "--%s does not apply to a stream, which gets an image for each frame", name);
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

static volute_status close_frame(conversation *c, mrd_frame *frame)
{
    c->tentative = frame == c->tentative ? NULL : c->tentative;
    SCOPED_BY(mrd_readouts_free) mrd_readouts readouts = assembler_take(&c->open, frame);
    return link_add_frame(&c->link, &readouts, c->options);
}

static volute_status close_all_frames(conversation *c)
{
    while (c->open.count)
        TRY(close_frame(c, c->open.frames[0]));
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
    if (c->tentative) /* it is solved with the options that it came under */
        TRY(close_frame(c, c->tentative));
    if (id != MRD_HEADER && *first != '{')
        return VOLUTE_OK;
    if (id != MRD_HEADER) {
        TRY(link_end_movie(&c->link)); /* which keeps the options that it began with */
        return take_json(c, first);
    }
    TRY(close_all_frames(c));
    TRY(link_begin_series(&c->link));
    assembler_free(&c->open);
    arm_window_free(&c->window);
    c->noise_is_old = true;
    return mrd_header_parse(&c->link.session.header, c->link.session.source, text, length);
}

static volute_status keep_noise(conversation *c, mrd_readout *readout)
{
    if (c->tentative)
        TRY(close_frame(c, c->tentative));
    TRY(link_wait_for_frames(&c->link));
    if (c->noise_is_old)
        mrd_readouts_free(&c->link.session.noise);
    c->noise_is_old = false;
    mrd_readout taken = *readout;
    readout->traj = readout->data = NULL;
    return mrd_readouts_add(&c->link.session.noise, taken);
}

/* A frame that begins with a partition, a segment or an average that none before it had is the rest of one
 * that has gone out. */
static volute_status warn_of_late_part(conversation *c, const mrd_frame *frame)
{
    if (c->has_warned || !c->open.taken || frame->count > 1 ||
        (frame->last_partition <= c->open.last_partition && frame->last_segment <= c->open.last_segment &&
         frame->last_average <= c->open.last_average))
        return VOLUTE_OK;
    c->has_warned = true;
    return link_remark(
        &c->link,
        "WARNING volute: a further partition, segment or average came after its frame had been solved, "
        "so that frame is split over two images; declare them in the header's encodingLimits");
}

static volute_status keep_arm(conversation *c, mrd_readout *readout)
{
    SCOPED_BY(mrd_readouts_free) mrd_readouts frame = {0};
    mrd_readout taken = *readout;
    readout->traj = readout->data = NULL;
    TRY(arm_window_add(&c->window, taken, c->options, &frame));
    return frame.count ? link_add_frame(&c->link, &frame, c->options) : VOLUTE_OK;
}

static volute_status keep_imaging(conversation *c, mrd_readout *readout)
{
    if (option(c->options, OPTION_WATER_FAT)->choice)
        return fail(VOLUTE_ERROR_OPTION,
                    "--water-fat does not work on a stream, whose echoes are solved one by one; save the "
                    "scan, and give the file to volute recon or to the HTTP service");
    if (option(c->options, OPTION_FRAME_ARMS)->set)
        return keep_arm(c, readout);
    if (option(c->options, OPTION_FRAME_STEP)->set)
        return fail(VOLUTE_ERROR_OPTION, "--frame-step needs --frame-arms");
    if (c->tentative && !frame_goes_on(c->tentative, &readout->head))
        TRY(close_frame(c, c->tentative));
    c->tentative = NULL;
    mrd_frame *frame = NULL;
    mrd_readout taken = *readout;
    readout->traj = readout->data = NULL;
    TRY(assembler_add(&c->open, taken, &frame));
    if (c->open.count > MAX_OPEN_FRAMES)
        return fail(VOLUTE_ERROR_LIMIT, "more than %d frames are incomplete at once", MAX_OPEN_FRAMES);
    TRY(warn_of_late_part(c, frame));
    if (!assembler_is_whole(&c->open, &c->link.session.header, frame, &readout->head))
        return VOLUTE_OK;
    c->tentative = frame;
    return c->open.taken ? close_frame(c, frame) : VOLUTE_OK;
}

static volute_status take_acquisition(conversation *c)
{
    SCOPED_BY(mrd_readout_free) mrd_readout readout = {0};
    const mrd_acquisition *head = &readout.head;
    size_t limit = c->link.service->config.upload_bytes;
    TRY(link_receive(&c->link, &readout.head, sizeof readout.head));
    size_t traj_floats = mrd_traj_floats(head), data_floats = mrd_data_floats(head);
    TRY(mrd_check_uncompressed(head));
    if (!c->link.session.header.xml)
        return fail(VOLUTE_ERROR_INPUT, "a readout came before the XML header");
    if (c->open.bytes + c->window.latest.bytes + c->link.session.noise.bytes +
            (traj_floats + data_floats) * sizeof(float) >
        limit)
        return fail(VOLUTE_ERROR_LIMIT,
                    "with a readout of %u samples and %u channels, the incomplete frames exceed this "
                    "server's limit of %zu MB",
                    head->number_of_samples, head->active_channels, limit >> 20);
    TRY(ALLOCATE(readout.traj, traj_floats));
    TRY(ALLOCATE(readout.data, data_floats));
    TRY(link_receive(&c->link, readout.traj, traj_floats * sizeof(float)));
    TRY(link_receive(&c->link, readout.data, data_floats * sizeof(float)));

    readout_kind kind = assembler_admit(&c->open, head);
    if (kind != READOUT_OTHER)
        TRY(kind == READOUT_NOISE ? keep_noise(c, &readout) : keep_imaging(c, &readout));
    if (!(head->flags & MRD_FLAG(LAST_IN_MEASUREMENT)))
        return VOLUTE_OK;
    TRY(close_all_frames(c));
    return link_end_movie(&c->link);
}

static volute_status skip_waveform(conversation *c)
{
    mrd_waveform head;
    TRY(link_receive(&c->link, &head, sizeof head));
    return link_receive(&c->link, NULL, mrd_waveform_bytes(&head));
}

static volute_status skip_image(conversation *c)
{

    mrd_image head;
    uint64_t attributes = 0;
    TRY(link_receive(&c->link, &head, sizeof head));
    TRY(link_receive(&c->link, &attributes, sizeof attributes));
    double bytes = (double)attributes + mrd_pixel_bytes(&head);
    if (!(bytes <= (double)c->link.service->config.upload_bytes))
        return fail(VOLUTE_ERROR_INPUT, "an image message has the data type %u and claims %.3g bytes",
                    head.data_type, bytes);
    return link_receive(&c->link, NULL, (size_t)bytes);
}

static volute_status take_message(conversation *c, unsigned id)
{
    switch (id) {
    case MRD_CONFIG_FILE:
        return link_receive(&c->link, NULL, MRD_CONFIG_NAME_BYTES); /* any name will do, and none is opened */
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
    case GADGETRON_QUERY:
        return fail(
            VOLUTE_ERROR_INPUT,
            "message 6 is Gadgetron's query for information on the server, which volute does not answer");
    default:
        return fail(VOLUTE_ERROR_INPUT, "a message has the unknown id %u", id);
    }
}

static volute_status converse(conversation *c)
{
    TRY(volute_options_create(&c->options, c->link.service->config.defaults));
    for (uint16_t id = 0;;) {
        if (c->tentative && !link_expects_input(&c->link, GRACE_MS))
            TRY(close_frame(c, c->tentative));
        TRY(link_receive(&c->link, &id, sizeof id));
        if (id == MRD_CLOSE)
            break;
        TRY(take_message(c, id));
    }
    TRY(close_all_frames(c));
    TRY(link_end_movie(&c->link));
    if (c->window.latest.count && !c->window.frames)
        return fail(VOLUTE_ERROR_INPUT, "--frame-arms is %s, and the stream had %zu",
                    volute_options_get(c->options, "frame-arms"), c->window.latest.count);
    return link_wait_for_frames(&c->link);
}

void mrd_converse(service *s, int socket)
{
    conversation c = {0};
    link_open(&c.link, s, socket);
    failure outcome = {0};
    failure_keep(&outcome, converse(&c));
    if (c.tentative && outcome.status != VOLUTE_CANCELLED)
        close_frame(&c, c.tentative);
    link_close(&c.link, failure_raise(&outcome));
    assembler_free(&c.open);
    arm_window_free(&c.window);
    volute_options_destroy(c.options);
}
