/* Siemens raw files, read as MRD readouts that stay in the file. VB has one measurement and a header for each
 * channel of a readout. VD, VE and XA have a table of measurements, and a header for each readout. */
#include <stdio.h>
#include <string.h>

#include "core/memory.h"
#include "core/text.h"
#include "io/formats/mrd/file.h"
#include "io/formats/read.h"
#include "io/formats/twix/protocol.h"

enum { MOST_MEASUREMENTS = 64, ENTRY_BYTES = 152, VB_HEAD = 128, VD_HEAD = 192, VD_CHANNEL_HEAD = 32 };
enum { BIT_END = 0, BIT_SYNC = 5, FORGET_BYTES = 32 << 20 };

/* Noise scans do not use the protocol's dwell time. */
#define ADJUSTMENT_DWELL_US 5.0
#define VB_NOISE_US 7680.0

#pragma pack(push, 2)
typedef struct {
    uint64_t mask;
    uint16_t samples, channels;
    uint16_t line, average, slice, partition, echo, phase, repetition, set, segment, user[5];
    uint16_t cut_before, cut_after, centre_column, coil_select;
    float off_centre;
    uint32_t since_pulse;
    uint16_t centre_line, centre_partition;
} twix_counters;
#pragma pack(pop)

typedef struct {
    size_t text, first, end; /* offsets in the file */
} measurement;

typedef struct {
    const blob *file;
    bool is_vb;
    measurement scan;
    protocol protocol;
} twix;

static uint64_t integer_at(const blob *file, size_t offset, size_t bytes)
{
    uint64_t value = 0;
    if (offset <= file->size && bytes <= file->size - offset)
        memcpy(&value, file->bytes + offset, bytes);
    return value;
}

static bool begins_measurement(const blob *file, uint64_t offset)
{
    char name[9] = "";
    if (offset > file->size || file->size - offset < 16)
        return false;
    memcpy(name, file->bytes + offset + 8, 8);
    return word_index("Config|Dicom|Meas|MeasYaps|Phoenix", name) >= 0 &&
           integer_at(file, offset + 4, 4) < 64;
}

static size_t listed_measurements(const blob *file)
{
    uint64_t count = integer_at(file, 4, 4);
    return integer_at(file, 0, 4) < 10000 && count <= MOST_MEASUREMENTS &&
                   begins_measurement(file, integer_at(file, 16, 8))
               ? count
               : 0;
}

bool is_twix(const blob *file)
{
    return begins_measurement(file, 0) || listed_measurements(file);
}

static volute_status cut_short(const char *source)
{
    return fail(VOLUTE_ERROR_INPUT, "%s is a Siemens raw file that is cut short or damaged", source);
}

static volute_status find_measurement(const twix *t, const char *source, size_t index, measurement *m)
{
    uint64_t offset = t->is_vb ? 0 : integer_at(t->file, 16 + index * ENTRY_BYTES, 8),
             length = t->is_vb ? t->file->size : integer_at(t->file, 24 + index * ENTRY_BYTES, 8),
             text = integer_at(t->file, offset, 4);
    if (!begins_measurement(t->file, offset) || length > t->file->size - offset || text > length)
        return cut_short(source);
    *m = (measurement){offset, offset + text, offset + length};
    return VOLUTE_OK;
}

static twix_counters counters_at(const twix *t, size_t offset)
{
    twix_counters c;
    memcpy(&c, t->file->bytes + offset + (t->is_vb ? 20 : 40), sizeof c);
    return c;
}

static size_t channel_offset(const twix *t, size_t samples, size_t channel)
{
    return t->is_vb ? channel * (VB_HEAD + 8 * samples) : VD_HEAD + channel * (VD_CHANNEL_HEAD + 8 * samples);
}

static uint64_t flags_of(uint64_t mask)
{
    /* Feedback twice, phase stabilisation twice, phase correction, calibration twice, reflection, noise, the
     * two extra scans of multi-band, and two kinds of dummy. */
    static const int bits[][2] = {{1, 28},  {2, 26},  {14, 30}, {15, 31}, {21, 24}, {22, 20}, {23, 21},
                                  {24, 22}, {25, 19}, {38, 27}, {39, 24}, {51, 27}, {60, 27}};
    uint64_t flags = 0;
    for (size_t i = 0; i < COUNT_OF(bits); i++)
        flags |= mask >> bits[i][0] & 1 ? MRD_FLAG(bits[i][1]) : 0;
    return flags;
}

/* The quaternion turns phase, read and slice into the patient's axes. */
static mrd_place place_at(const twix *t, size_t offset)
{
    float stored[7];
    memcpy(stored, t->file->bytes + offset + (t->is_vb ? 96 : 100), sizeof stored);
    float w = stored[3], x = stored[4], y = stored[5], z = stored[6];
    if (!(fabsf(w * w + x * x + y * y + z * z - 1) < 0.01F &&
          fabsf(stored[0]) + fabsf(stored[1]) + fabsf(stored[2]) < 1e5F))
        return (mrd_place){0};
    return (mrd_place){.position = {stored[0], stored[1], stored[2]},
                       .phase_dir = {1 - 2 * (y * y + z * z), 2 * (x * y + z * w), 2 * (x * z - y * w)},
                       .read_dir = {2 * (x * y - z * w), 1 - 2 * (x * x + z * z), 2 * (y * z + x * w)},
                       .slice_dir = {2 * (x * z + y * w), 2 * (y * z - x * w), 1 - 2 * (x * x + y * y)}};
}

static mrd_acquisition head_at(const twix *t, size_t offset)
{
    twix_counters c = counters_at(t, offset);
    mrd_acquisition head = {
        .version = 1,
        .flags = flags_of(c.mask),
        .scan_counter = (uint32_t)integer_at(t->file, offset + 8, 4),
        .acquisition_time_stamp = (uint32_t)integer_at(t->file, offset + 12, 4),
        .physiology_time_stamp = {(uint32_t)integer_at(t->file, offset + 16, 4)},
        .number_of_samples = c.samples,
        .available_channels = c.channels,
        .active_channels = c.channels,
        .discard_pre = c.cut_before,
        .discard_post = c.cut_after,
        .center_sample = c.centre_column,
        .sample_time_us = (float)t->protocol.dwell_us[MIN(c.echo, t->protocol.header.echo_count - 1)],
        .place = place_at(t, offset),
        .idx = {
            c.line, c.partition, c.average, c.slice, c.echo, c.phase, c.repetition, c.set, c.segment, {0}}};
    head.encoding_space_ref = t->protocol.has_own_reference && mrd_is_only_calibration(&head);
    if (mrd_kind(&head) == READOUT_NOISE && (t->is_vb || offset < t->scan.first))
        head.sample_time_us = (float)(t->is_vb ? VB_NOISE_US / c.samples : ADJUSTMENT_DWELL_US);
    return head;
}

static volute_status read_rows(const mrd_file *file, const mrd_row *rows, size_t count,
                               mrd_readouts *readouts)
{
    const twix *t = file->format_state;
    for (const mrd_row *row = rows; row < rows + count; row++) {
        mrd_readout r = {.head = head_at(t, row->place)};
        size_t samples = r.head.number_of_samples;
        TRY(ALLOCATE(r.data, mrd_data_floats(&r.head)));
        for (size_t c = 0; c < r.head.active_channels; c++)
            memcpy(r.data + 2 * samples * c,
                   t->file->bytes + row->place + channel_offset(t, samples, c + 1) - 8 * samples,
                   8 * samples);
        TRY(mrd_readouts_add(readouts, r));
    }
    return VOLUTE_OK;
}

static void note_lines(twix *t, twix_counters c, bool is_first)
{
    mrd_encoding *e = t->protocol.header.encodings;
    const double counters[] = {c.line, c.partition}, centres[] = {c.centre_line, c.centre_partition};
    for (int i = 0; i < 2; i++) {
        e->has_centre[i] = e->has_last[i] = true;
        e->centre[i] = is_first ? centres[i] : e->centre[i];
        e->last[i] = fmax(e->last[i], counters[i]);
    }
    /* Research sequences often leave the protocol Cartesian. */
    if (c.samples > 1.5 * t->protocol.readout && strcmp(e->trajectory, "cartesian") == 0)
        snprintf(e->trajectory, sizeof e->trajectory, "other");
}

/* Of a measurement before the scan, only the noise is kept. */
static volute_status index_measurement(mrd_file *file, twix *t, measurement m)
{
    bool is_scan = m.first == t->scan.first;
    for (size_t at = m.first, forgotten = at, length; m.end - at >= (t->is_vb ? VB_HEAD : VD_HEAD);
         at += length) {
        twix_counters c = counters_at(t, at);
        bool is_sync = c.mask >> BIT_SYNC & 1;
        if (c.mask >> BIT_END & 1)
            return VOLUTE_OK;
        length = is_sync ? integer_at(t->file, at, 4) % (1 << 25) : channel_offset(t, c.samples, c.channels);
        if (length < VB_HEAD || length > m.end - at)
            break;
        mrd_acquisition head = head_at(t, at);
        size_t before = file->sorted.imaging;
        if (!is_sync && (is_scan || mrd_kind(&head) == READOUT_NOISE))
            TRY(mrd_file_index(file, &head, at));
        if (file->sorted.imaging > before)
            note_lines(t, c, before == 0);
        if (at - forgotten > FORGET_BYTES) {
            blob_forget(t->file);
            forgotten = at;
        }
    }
    return is_scan ? cut_short(file->session.source) : VOLUTE_OK;
}

volute_status twix_read(bundle *b)
{
    twix *t = NULL;
    TRY(ALLOCATE(t, 1));
    TRY(bundle_own(b, t, free));
    TRY(mrd_file_create(b));
    mrd_file *file = b->mrd;
    t->file = &b->file;
    t->is_vb = begins_measurement(t->file, 0);
    b->format = t->is_vb ? "Siemens twix, VB" : "Siemens twix, VD or later";
    file->format_state = t;
    file->read_rows = read_rows;
    size_t count = t->is_vb ? 1 : listed_measurements(t->file);
    TRY(find_measurement(t, b->source, count - 1, &t->scan));
    protocol_read(&t->protocol,
                  &(blob){.bytes = t->file->bytes + t->scan.text, .size = t->scan.first - t->scan.text});
    TRY(index_measurement(file, t, t->scan));
    for (size_t i = count - 1; i-- > 0 && !file->session.noise.count;) {
        measurement earlier;
        TRY(find_measurement(t, b->source, i, &earlier));
        if (earlier.end <= t->scan.first)
            TRY(index_measurement(file, t, earlier));
    }
    file->session.header = t->protocol.header;
    TRY(mrd_header_compose(&file->session.header, t->protocol.hertz));
    return mrd_file_list_frames(file);
}
