/* Siemens raw files, read as MRD readouts that stay in the file. VB has one measurement and a header for each
 * channel of a readout. VD, VE and XA have a table of measurements, and a header for each readout.
 *
 * A noise scan has a dwell time of its own: 5 us on XA and in AdjCoilSens, 4 us in AdjQuietCoilSens, and
 * otherwise 7680 us over its samples. Loops over the counters Ida to Ide are not told apart, and draw a
 * warning. So do the flags RAWDATACORRECTION, SCANSCALEFACTOR, 2NDHADAMARPULSE and SIGNREV, if only some
 * lines have them. A file that is cut short is refused. */
#include <stdio.h>
#include <string.h>

#include "core/memory.h"
#include "core/text.h"
#include "io/formats/mrd/file.h"
#include "io/formats/read.h"
#include "io/formats/twix/protocol.h"

enum { MOST_MEASUREMENTS = 64, ENTRY_BYTES = 152, VB_HEAD = 128, VD_HEAD = 192, VD_CHANNEL_HEAD = 32 };
enum { BIT_END = 0, BIT_SYNC = 5, BIT_REFLECT = 24, FORGET_BYTES = 32 << 20 };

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
    bool has_length;         /* the table gives `end`, and the file reaches it */
} measurement;

typedef struct {
    const blob *file;
    bool is_vb;
    measurement scan;
    protocol protocol;
    double noise_dwell_us; /* of the measurement that is being indexed, as protocol_noise_dwell_us() has it */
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

/* The table's length is 0 in many whole files, and can count padding that a file lacks. Then only the mark at
 * the measurement's end shows that it is whole. */
static bool find_measurement(const twix *t, size_t index, measurement *m)
{
    uint64_t offset = t->is_vb ? 0 : integer_at(t->file, 16 + index * ENTRY_BYTES, 8),
             length = t->is_vb ? 0 : integer_at(t->file, 24 + index * ENTRY_BYTES, 8),
             text = integer_at(t->file, offset, 4);
    if (!begins_measurement(t->file, offset))
        return false;
    bool has_length = length > 0 && length <= t->file->size - offset;
    *m = (measurement){offset, offset + text, has_length ? offset + length : t->file->size, has_length};
    return m->first <= m->end;
}

static blob text_of(const twix *t, measurement m)
{
    return (blob){.bytes = t->file->bytes + m.text, .size = m.first - m.text};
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
    /* These pair Siemens' bits with MRD's flags: feedback twice, phase stabilisation twice, phase correction,
     * calibration twice, reflection, noise, the two extra scans of multi-band, two kinds of dummy, the scans
     * that normalise, control B1 and monitor RF, and a readout that is not on the ramps. */
    static const int bits[][2] = {{1, 28},  {2, 26},  {14, 30}, {15, 31}, {21, 24}, {22, 20},
                                  {23, 21}, {24, 22}, {25, 19}, {38, 27}, {39, 24}, {51, 27},
                                  {60, 27}, {35, 27}, {53, 27}, {56, 27}, {55, 64}};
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
    if (mrd_kind(&head) == READOUT_NOISE)
        head.sample_time_us = (float)(t->noise_dwell_us > 0 ? t->noise_dwell_us : NOISE_SCAN_US / c.samples);
    return head;
}

/* The receiver shifts an image along the readout by one frequency, which is right only on the gradient's flat
 * top. */
static void mend_shift_on_ramps(const twix *t, double shift_mm, mrd_readout *r)
{
    const mrd_encoding *e = t->protocol.header.encodings;
    size_t count = r->head.number_of_samples, middle = count / 2;
    if (!e->ramps.is_used || r->head.flags & MRD_EVENLY_SAMPLED || mrd_kind(&r->head) != READOUT_IMAGING ||
        count < 3 || !(fabs(shift_mm) > 0 && fabs(shift_mm) < 1e4 && e->encoded_fov_mm[0] > 0))
        return;
    double centre = ramps_position(&e->ramps, middle, count),
           step = centre - ramps_position(&e->ramps, middle - 1, count);
    for (size_t i = 0; i < count; i++) {
        double ahead = centre + step * ((double)i - (double)middle) - ramps_position(&e->ramps, i, count);
        cfloat turn = phasor(shift_mm / e->encoded_fov_mm[0] * ahead);
        for (cfloat *at = (cfloat *)r->data + i; at < (cfloat *)r->data + count * r->head.active_channels;
             at += count)
            *at = cmul(*at, turn);
    }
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
        mend_shift_on_ramps(t, counters_at(t, row->place).off_centre, &r);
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

/* This is what the imaging readouts so far have had. */
typedef struct {
    twix_counters first;
    uint64_t in_some, in_all;       /* bits of their masks */
    bool runs_both_ways, has_loops; /* within the first echo; and over the free counters */
} survey;

static void survey_add(survey *s, twix_counters c, bool is_first)
{
    if (is_first)
        *s = (survey){.first = c, .in_all = c.mask};
    s->in_some |= c.mask;
    s->in_all &= c.mask;
    s->runs_both_ways |=
        c.echo == s->first.echo && c.set == s->first.set && (c.mask ^ s->first.mask) >> BIT_REFLECT & 1;
    s->has_loops |= memcmp(c.user, s->first.user, sizeof c.user) != 0;
}

/* A factor on all lines alike does no harm. */
static void warn_of_what_is_not_applied(bundle *b, const twix *t, const survey *s)
{
    static const struct {
        int bit;
        const char *name;
    } factors[] = {
        {10, "RAWDATACORRECTION"}, {12, "SCANSCALEFACTOR"}, {13, "2NDHADAMARPULSE"}, {17, "SIGNREV"}};
    for (size_t i = 0; i < COUNT_OF(factors); i++)
        if ((s->in_some & ~s->in_all) >> factors[i].bit & 1)
            bundle_warn(b, "some lines have the flag %s, whose factor volute does not apply",
                        factors[i].name);
    if (t->protocol.bands > 1)
        bundle_warn(b, "the scan excites %.0f slices at once (multi-band), and they overlap in each image",
                    t->protocol.bands);
    if (strcmp(t->protocol.header.encodings->trajectory, "cartesian") != 0)
        return;
    if (s->runs_both_ways)
        bundle_warn(b, "lines run both ways, as in EPI, and their ghost is not corrected");
    if (s->has_loops)
        bundle_warn(b, "lines that differ only in the counters Ida to Ide were taken for averages");
}

/* Of a measurement before the scan, only the noise is kept. */
static volute_status index_measurement(mrd_file *file, twix *t, measurement m, survey *seen)
{
    bool is_scan = m.first == t->scan.first;
    size_t at = m.first;
    blob text = text_of(t, m);
    t->noise_dwell_us = protocol_noise_dwell_us(&text);
    for (size_t forgotten = at, length; m.end - at >= VB_HEAD; at += length) {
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
        if (file->sorted.imaging > before) {
            note_lines(t, c, before == 0);
            survey_add(seen, c, before == 0);
        }
        if (at - forgotten > FORGET_BYTES) {
            blob_forget(t->file);
            forgotten = at;
        }
    }
    return is_scan && !(m.has_length && at == m.end) ? cut_short(file->session.source) : VOLUTE_OK;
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
    if (!find_measurement(t, count - 1, &t->scan))
        return cut_short(b->source);
    blob text = text_of(t, t->scan);
    survey seen = {0};
    protocol_read(&t->protocol, &text);
    TRY(index_measurement(file, t, t->scan, &seen));
    warn_of_what_is_not_applied(b, t, &seen);
    for (size_t i = count - 1; i-- > 0 && !file->session.noise.count;) {
        measurement earlier;
        if (!find_measurement(t, i, &earlier) || earlier.first > t->scan.text)
            continue;
        earlier.end = MIN(earlier.end, t->scan.text);
        TRY(index_measurement(file, t, earlier, &seen));
    }
    file->session.header = t->protocol.header;
    TRY(mrd_header_compose(&file->session.header, t->protocol.hertz));
    return mrd_file_list_frames(file);
}
