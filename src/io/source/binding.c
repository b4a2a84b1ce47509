#include "io/source/binding.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "core/placement_options.h"
#include "core/text.h"
#include "io/formats/mrd/file.h"
#include "io/formats/pulseq/played.h"
#include "io/source/interpretation.h"

typedef struct {
    mrd_row row;
    const mrd_readout *in_memory; /* or NULL */
    const mrd_acquisition *like;  /* the first of its frame in the file */
    const adc_event *event;
    size_t offset, segment, run; /* the scanner may run the whole sequence several times */
} pairing;

typedef struct {
    const mrd_file *file;
    const sequence *s;
    size_t repetitions; /* in one run */
    size_t count;
    pairing pairs[];
} binding;

static int by_place(const void *first, const void *second)
{
    const pairing *a = first, *b = second;
    if (a->row.place != b->row.place)
        return (a->row.place > b->row.place) - (a->row.place < b->row.place);
    return (a->offset > b->offset) - (a->offset < b->offset);
}

static void list_readouts(binding *b)
{
    for (size_t f = 0; f < b->file->sorted.count; f++) {
        const mrd_frame *frame = b->file->sorted.frames[f];
        for (size_t i = 0; i < frame->count; i++, b->count++) {
            pairing *p = &b->pairs[b->count];
            *p = (pairing){.like = &frame->first, .offset = b->count};
            if (frame->rows) {
                p->row = frame->rows[i];
            } else {
                p->in_memory = &frame->readouts.at[i];
                p->row = (mrd_row){p->in_memory->head.scan_counter, p->in_memory->head.number_of_samples};
            }
        }
    }
    qsort(b->pairs, b->count, sizeof *b->pairs, by_place);
}

static size_t count_runs(const binding *b, unsigned kinds)
{
    size_t samples = 0, of[3] = {0};
    for (const pairing *p = b->pairs; p < b->pairs + b->count; p++)
        samples += p->row.samples;
    for (const adc_event *e = b->s->events; e < b->s->events + b->s->count; e++)
        of[e->runs] += kinds >> e->kind & 1 ? e->count : 0;
    size_t once = of[IN_FIRST_RUN] + of[IN_LAST_RUN];
    return of[IN_EVERY_RUN] && samples > once ? MAX((samples - once) / of[IN_EVERY_RUN], 1) : 1;
}

/* The file may have set its noise scans and navigators apart already. `kinds` has a bit for each kind of
 * event that it still counts as imaging. */
static bool match(binding *b, unsigned kinds)
{
    pairing *p = b->pairs, *end = p + b->count;
    for (size_t run = 0, runs = count_runs(b, kinds); run < runs; run++) {
        for (const adc_event *e = b->s->events; e < b->s->events + b->s->count; e++) {
            bool is_played = kinds >> e->kind & 1 &&
                             (e->runs == IN_EVERY_RUN || run == (e->runs == IN_FIRST_RUN ? 0 : runs - 1));
            for (size_t offset = 0, segment = 0; is_played && offset < e->count; offset += p++->row.samples) {
                if (p == end || p->row.samples > e->count - offset)
                    return false;
                *p = (pairing){p->row, p->in_memory, p->like, e, offset, segment++, run};
            }
        }
    }
    return p == end;
}

/* Returns the raw file's place, with its directions in the order of the sequence's components of k. */
static mrd_place turned_place(const sequence *s, const mrd_place *whole)
{
    const float *directions[] = {whole->read_dir, whole->phase_dir, whole->slice_dir};
    mrd_place turned = *whole;
    memcpy(turned.read_dir, directions[s->directions[0]], sizeof turned.read_dir);
    memcpy(turned.phase_dir, directions[s->directions[1]], sizeof turned.phase_dir);
    memcpy(turned.slice_dir, directions[s->directions[2]], sizeof turned.slice_dir);
    return turned;
}

static mrd_acquisition bound_head(const binding *b, const pairing *p, mrd_acquisition head)
{
    enum { NOISE = 19, NAVIGATION = 23 };
    const adc_event *e = p->event;
    head.flags = e->kind == READOUT_IMAGING ? 0 : MRD_FLAG(e->kind == READOUT_NOISE ? NOISE : NAVIGATION);
    head.number_of_samples = p->row.samples;
    head.center_sample = head.encoding_space_ref = 0;
    head.trajectory_dimensions = b->s->is_volume ? 3 : 2;
    head.sample_time_us = (float)(1e6 * e->dwell);
    head.idx = e->idx;
    head.idx.segment = (uint16_t)p->segment;
    head.idx.repetition = (uint16_t)(e->idx.repetition + p->run * b->repetitions);
    /* The scanner knows only where the whole sequence was put. */
    head.place = turned_place(b->s, &b->pairs->like->place);
    /* The interpreter plays each gradient against its direction. The sign of k makes up for that, but a
     * pulse's frequency does not. */
    for (int i = 0; i < 3; i++)
        head.place.position[i] -= (float)e->height_mm * head.place.slice_dir[i];
    return head;
}

static void remove_phases(const float *phases, mrd_readout *r)
{
    size_t count = r->head.number_of_samples;
    for (size_t l = 0; l < count; l++) {
        cfloat turn = phasor(-phases[l] / (2 * M_PI));
        for (cfloat *at = (cfloat *)r->data + l; at < (cfloat *)r->data + count * r->head.active_channels;
             at += count)
            *at = cmul(*at, turn);
    }
}

static volute_status read_bound(const mrd_file *file, const mrd_row *rows, size_t count,
                                mrd_readouts *readouts)
{
    const binding *b = file->format_state;
    for (size_t i = 0; i < count; i++) {
        const pairing *p = &b->pairs[rows[i].place];
        TRY(p->in_memory ? mrd_readouts_copy(readouts, &p->in_memory->head, NULL, p->in_memory->data)
                         : b->file->read_rows(b->file, &p->row, 1, readouts));
        mrd_readout *r = &readouts->at[readouts->count - 1];
        r->head = bound_head(b, p, r->head);
        if (b->s->phases)
            remove_phases(b->s->phases + p->event->first + p->offset, r);
        size_t axes = r->head.trajectory_dimensions;
        release(&r->traj);
        TRY(ALLOCATE(r->traj, mrd_traj_floats(&r->head)));
        for (size_t l = 0; l < p->row.samples; l++)
            memcpy(r->traj + axes * l, b->s->k + 3 * (p->event->first + p->offset + l),
                   axes * sizeof *r->traj);
    }
    return VOLUTE_OK;
}

static void warn(scan_source *source, const char *text)
{
    if (*text)
        APPEND(source->warning, "%s%s", *source->warning ? "; " : "", text);
}

/* The user's field of view comes before the sequence's, and that before the scanner's. */
static volute_status find_grid(scan_source *source, const bundle *from, const double *scanners,
                               mrd_encoding *e)
{
    enum { FEWEST_PIXELS = 8 };
    const option_value *given = option(source->options, OPTION_FOV);
    const sequence *s = from->sequence;
    double known[3];
    for (int axis = 0; axis < 3; axis++)
        known[axis] = s->fov_mm[0] > 0 || !scanners ? s->fov_mm[axis] : scanners[s->directions[axis]];
    for (int axis = 0; axis < 3; axis++)
        e->encoded_fov_mm[axis] = !given->present       ? known[axis]
                                  : axis < given->count ? given->pair[axis]
                                  : axis == 2           ? known[2]
                                  : known[0] > 0        ? known[1] * given->number / known[0]
                                                        : 0;
    TRY(sequence_grid(from->sequence, from->source, e->encoded_fov_mm, e->encoded_size));
    if (fmin(e->encoded_size[0], e->encoded_size[1]) < FEWEST_PIXELS)
        warn(source, "the sequence's k spans only a few pixels; check its FOV, or give --fov in mm");
    memcpy(e->recon_fov_mm, e->encoded_fov_mm, sizeof e->recon_fov_mm);
    memcpy(e->recon_size, e->encoded_size, sizeof e->recon_size);
    return VOLUTE_OK;
}

/* The model of the field gives all readouts of a frame one clock. */
static void check_clocks(scan_source *source, const sequence *s, double echo_times_ms[MRD_MAX_ECHOES],
                         size_t *echoes)
{
    bool seen[MRD_MAX_ECHOES] = {0}, differ = false;
    for (const adc_event *e = s->events; e < s->events + s->count; e++) {
        size_t echo = MIN(e->idx.contrast, MRD_MAX_ECHOES - 1);
        if (e->kind != READOUT_IMAGING)
            continue;
        echo_times_ms[echo] = seen[echo] ? echo_times_ms[echo] : clamp(1e3 * e->clock, -1e4, 1e4);
        differ = differ || fabs(1e3 * e->clock - echo_times_ms[echo]) > 0.05;
        seen[echo] = true;
        *echoes = MAX(*echoes, echo + 1);
    }
    if (!source_corrects_field(source))
        return;
    if (differ)
        warn(source, "the sequence's readouts start at different times after their excitation, and the field "
                     "is corrected as if they all started with the first");
    if (s->has_soft_delays)
        warn(source, "the sequence has soft delays, and the field is corrected for their default lengths");
}

/* A noise scan that the sequence played has the sequence's dwell time, whatever the raw file suggests. */
static volute_status copy_noise(const sequence *s, const mrd_readouts *from, mrd_readouts *to)
{
    const adc_event *e = s->events;
    while (e < s->events + s->count && e->kind != READOUT_NOISE)
        e++;
    for (size_t i = 0; i < from->count; i++) {
        const mrd_readout *r = &from->at[i];
        mrd_acquisition head = r->head;
        if (e < s->events + s->count && e->count == head.number_of_samples)
            head.sample_time_us = (float)(1e6 * e->dwell);
        TRY(mrd_readouts_copy(to, &head, NULL, r->data));
    }
    return VOLUTE_OK;
}

static volute_status bind_readouts(scan_source *source, const bundle *from)
{
    enum { IMAGING = 1 << READOUT_IMAGING, NOISE = 1 << READOUT_NOISE, OTHER = 1 << READOUT_OTHER };
    const mrd_file *base = source->files[0].content->mrd;
    const sequence *s = from->sequence;
    TRY(bundle_create(&source->bound, base->session.source, NULL));
    binding *b = allocate(1, sizeof *b + base->sorted.imaging * sizeof *b->pairs);
    TRY(b ? bundle_own(source->bound, b, free) : VOLUTE_ERROR_MEMORY);
    *b = (binding){.file = base, .s = s};
    for (size_t i = 0; i < s->count; i++)
        b->repetitions = MAX(b->repetitions, s->events[i].idx.repetition + 1U);
    list_readouts(b);
    if (!match(b, IMAGING | NOISE | OTHER) && !match(b, IMAGING | OTHER) && !match(b, IMAGING | NOISE) &&
        !match(b, IMAGING))
        return fail(
            VOLUTE_ERROR_INPUT,
            "%s has %zu imaging readout%s, the first of %u samples, and %s has %zu ADC event%s, the first of "
            "%zu; this is not the sequence that made the scan, or the scan was stopped",
            base->session.source, b->count, plural(b->count), b->pairs->row.samples, from->source, s->count,
            plural(s->count), s->events->count);
    if ((b->pairs[b->count - 1].run + 1) * b->repetitions > UINT16_MAX + 1U)
        return fail(VOLUTE_ERROR_LIMIT, "%s has more than %d repetitions", base->session.source,
                    UINT16_MAX + 1);
    TRY(mrd_file_create(source->bound));
    mrd_file *file = source->bound->mrd;
    mrd_header *header = &file->session.header;
    file->format_state = b;
    file->read_rows = read_bound;
    file->session.is_per_metre = true;
    file->sorted.skipped = base->sorted.skipped;
    warn(source, from->warning);
    TRY(copy_noise(s, &base->session.noise, &file->session.noise));
    for (size_t i = 0; i < b->count; i++) {
        mrd_acquisition head = bound_head(b, &b->pairs[i], *b->pairs[i].like);
        /* These are in Siemens's ticks. */
        head.acquisition_time_stamp = (uint32_t)clamp(
            400 * (b->pairs[i].event->seconds + (double)b->pairs[i].run * s->seconds), 0, UINT32_MAX);
        TRY(mrd_file_index(file, &head, i));
    }
    TRY(find_grid(source, from, base->session.header.encodings->recon_fov_mm, header->encodings));
    APPEND(header->encodings->trajectory, "other");
    check_clocks(source, s, header->echo_times_ms, &header->echo_count);
    header->tesla = base->session.header.tesla;
    header->patient = base->session.header.patient;
    memcpy(header->posture, base->session.header.posture, sizeof header->posture);
    TRY(mrd_header_compose(header, base->session.header.hertz));
    return mrd_file_list_frames(file);
}

static volute_status suggest_for_arrays(scan_source *source, const bundle *from)
{
    mrd_header header = {0};
    const double *size = header.encodings->encoded_size, *fov = header.encodings->encoded_fov_mm;
    bool is_volume = from->sequence->is_volume;
    if (!from->count)
        return fail(VOLUTE_ERROR_INPUT,
                    "the frames of %s differ in length, so it can serve only a twix or MRD file",
                    from->source);
    TRY(find_grid(source, from, NULL, header.encodings));
    check_clocks(source, from->sequence, header.echo_times_ms, &header.echo_count);
    if (!source->played && from->sequence->phases)
        warn(source, "the sequence's ADC events have a phase shape, which is removed only from a twix or MRD "
                     "file; multiply these samples by exp(-i phase) yourself");
    if (source->played && from->sequence->phases)
        warn(source, "under a sequence, the B0 term of --girf and any phase shape of the ADC are removed "
                     "only from a twix or MRD file");
    TRY(volute_options_set(source->options, "traj-units", "1/m"));
    TRY(volute_options_set(source->options, "fov", NULL));
    TRY(source_suggest(source, "fov", is_volume ? "%.9g,%.9g,%.9g" : "%.9g,%.9g", fov[0], fov[1], fov[2]));
    TRY(source_suggest(source, "size", is_volume ? "%.0fx%.0fx%.0f" : "%.0fx%.0f", size[0], size[1],
                       size[2]));
    TRY(source_suggest(source, "dwell-us", "%.9g", 1e6 * first_imaging_event(from->sequence)->dwell));
    return source_suggest(source, "echo-time-ms", "%.9g", header.echo_times_ms[0]);
}

/* With no geometry, the sequence's gradients are the magnet's. */
static volute_placement placement_of_sequence(const sequence *s, const mrd_file *file)
{
    volute_placement in_magnet = VOLUTE_PLACEMENT_INIT;
    if (file) {
        mrd_place turned = turned_place(s, &file->heads->place);
        in_magnet = placement_in_magnet(&file->session.header, &turned);
    }
    for (int i = 0; !in_magnet.is_known && i < 9; i++)
        in_magnet.axes[i / 3][i % 3] = s->axes[i / 3] == i % 3;
    return in_magnet;
}

/* Makes source->played, if there is a response. */
static volute_status apply_response(scan_source *source, const bundle *from, const mrd_file *file)
{
    SCOPED_BY(response_free) gradient_response response = {0};
    const bundle *given = NULL;
    for (size_t i = 0; i < source->count; i++)
        given = strcmp(source->files[i].role, "girf") == 0 ? source_offer(source, i) : given;
    if (!given)
        return VOLUTE_OK;
    TRY(options_check_response_given(source->options));
    volute_placement in_magnet = placement_of_sequence(from->sequence, file);
    TRY(placements_take_options(&in_magnet, 1, source->options));
    TRY(response_read(&response, given->arrays, given->count,
                      option(source->options, OPTION_GIRF_STEP)->number / 1e6));
    TRY(bundle_create(&source->played, from->source, NULL));
    return sequence_under_response(source->played, from, &response, &in_magnet);
}

volute_status source_bind_sequence(scan_source *source)
{
    const mrd_file *file = source->files[0].content->mrd;
    for (size_t i = 0; i < source->count; i++) {
        const bundle *b = source->files[i].content;
        if (b->sequence && i > 0 && strcmp(source->files[i].role, "traj") != 0)
            return fail(VOLUTE_ERROR_INPUT, "%s is a Pulseq sequence, which serves only as --traj",
                        b->source);
        if (!b->sequence || (file && !file->frames))
            continue;
        TRY(apply_response(source, b, file));
        b = source_offer(source, i);
        return file ? bind_readouts(source, b) : suggest_for_arrays(source, b);
    }
    return VOLUTE_OK;
}
