/* k is the integral of the gradients from the centre of the last excitation, negated at each refocusing. */
#include <string.h>

#include "core/memory.h"
#include "io/formats/pulseq/sequence.h"
#include "io/formats/pulseq/waveforms.h"

enum { MOST_EXTENSIONS = 256, BYTES_FOR_A_STEP = 8 };

typedef struct {
    sequence *s;
    const pulseq_tables *t;
    pulse *pulses;     /* beside the table of RF pulses */
    double steps_left; /* a small file can ask for any amount of work */

    double seconds, k[4]; /* the last is the clock, which runs as k would under a gradient of 1 */
    double before[3], labels[LABEL_COUNT], height_mm;
    size_t excitations;

    /* These are of the block at hand. */
    waveform gradients[3];
    double rotation[4], area[4], strength[3];
} player;

static volute_status spend(player *p, size_t steps)
{
    p->steps_left -= (double)steps;
    return p->steps_left >= 0
               ? VOLUTE_OK
               : fail(VOLUTE_ERROR_LIMIT, "%s plays more than %zu points of waveforms, which is the limit",
                      p->t->b->source, p->t->b->limit / BYTES_FOR_A_STEP);
}

static void rotate(const double q[4], double v[3])
{
    double twice[3];
    for (int i = 0; i < 3; i++)
        twice[i] = 2 * (q[1 + (i + 1) % 3] * v[(i + 2) % 3] - q[1 + (i + 2) % 3] * v[(i + 1) % 3]);
    for (int i = 0; i < 3; i++)
        v[i] += q[0] * twice[i] + q[1 + (i + 1) % 3] * twice[(i + 2) % 3] -
                q[1 + (i + 2) % 3] * twice[(i + 1) % 3];
}

static void advance(player *p, double time)
{
    double area[4] = {0, 0, 0, time};
    for (int axis = 0; axis < 3; axis++)
        area[axis] = waveform_area(&p->gradients[axis], time, &p->strength[axis]);
    rotate(p->rotation, area);
    for (int axis = 0; axis < 4; axis++) {
        p->k[axis] += area[axis] - p->area[axis];
        p->area[axis] = area[axis];
    }
}

static void apply_extension(player *p, table_kind kind, const event *e)
{
    if (kind == TABLE_ROTATIONS) {
        double length = hypot(hypot(e->column[0], e->column[1]), hypot(e->column[2], e->column[3]));
        for (int i = 0; i < 4 && length > 0; i++)
            p->rotation[i] = e->column[i] / length;
    } else if (e->column[1] >= 0) {
        double *value = &p->labels[(int)e->column[1]];
        *value = e->column[0] + (kind == TABLE_LABELINC ? *value : 0);
    }
}

/* Labels are set first, and then counted up. */
static volute_status apply_extensions(player *p, const event *block, table_kind kind)
{
    const event *link = block, *e = NULL;
    double next = block->column[BLOCK_EXTENSION];
    for (int count = 0; next != 0; count++) {
        if (count == MOST_EXTENSIONS)
            return fail(VOLUTE_ERROR_INPUT, "%s, line %zu: the block's extensions run in a circle",
                        p->t->b->source, block->line);
        TRY(pulseq_find(p->t, TABLE_EXTENSIONS, next, link, &link));
        next = link->column[EXTENSION_NEXT];
        if (link->column[EXTENSION_TYPE] != p->t->extension_type[kind])
            continue;
        TRY(pulseq_find(p->t, kind, link->column[EXTENSION_EVENT], link, &e));
        apply_extension(p, kind, e);
    }
    return VOLUTE_OK;
}

static volute_status play_pulse(player *p, const event *block, double *end)
{
    const event *rf = NULL;
    TRY(pulseq_find(p->t, TABLE_RF, block->column[BLOCK_RF], block, &rf));
    pulse *own = &p->pulses[rf - p->t->tables[TABLE_RF].at];
    if (!own->is_known) {
        TRY(pulse_of(p->t, rf, own));
        TRY(spend(p, own->samples));
    }
    *end = fmax(*end, own->end);
    advance(p, own->centre);
    for (int axis = 0; axis < 4; axis++)
        p->k[axis] *= own->use == USE_EXCITATION ? 0 : own->use == USE_REFOCUSING ? -1 : 1;
    if (own->use == USE_EXCITATION) {
        double selecting = p->strength[2] + p->strength[1] + p->strength[0];
        p->height_mm = fabs(selecting) > 1 ? 1e3 * own->hertz / selecting : 0;
        p->excitations++;
    }
    if (own->use != USE_EXCITATION && own->use != USE_REFOCUSING)
        return VOLUTE_OK;
    sequence *s = p->s;
    TRY(bundle_claim(p->t->b, "pulses", sizeof *s->pulses));
    TRY(grow(&s->pulses, &s->pulse_capacity, s->pulse_count + 1, sizeof *s->pulses));
    s->pulses[s->pulse_count++] = (pulse_event){p->seconds + own->centre, own->use == USE_REFOCUSING};
    return VOLUTE_OK;
}

static volute_status label_event(const player *p, const event *block, adc_event *e)
{
    uint16_t *const counters[] = {&e->idx.slice, &e->idx.repetition, &e->idx.average,
                                  &e->idx.set,   &e->idx.contrast,   &e->idx.phase};
    e->kind = p->labels[LABEL_NOISE] != 0 || !p->excitations ? READOUT_NOISE
              : p->labels[LABEL_NAV] != 0                    ? READOUT_OTHER
                                                             : READOUT_IMAGING;
    for (size_t i = 0; i < COUNT_OF(counters) && e->kind == READOUT_IMAGING; i++) {
        if (p->labels[i] < 0 || p->labels[i] > UINT16_MAX)
            return fail(VOLUTE_ERROR_INPUT, "%s, line %zu: a label is %g, which is out of range",
                        p->t->b->source, block->line, p->labels[i]);
        *counters[i] = (uint16_t)p->labels[i];
    }
    p->s->labels_slices |= e->idx.slice != 0;
    p->s->labels_echoes |= e->idx.contrast != 0;
    e->runs = p->labels[LABEL_ONCE] == 1   ? IN_FIRST_RUN
              : p->labels[LABEL_ONCE] == 2 ? IN_LAST_RUN
                                           : IN_EVERY_RUN;
    if (e->kind == READOUT_IMAGING && p->labels[LABEL_SMS] != 0)
        bundle_warn(p->t->b,
                    "readouts have the label SMS, and slices that are excited at once overlap in each image");
    if (e->kind == READOUT_IMAGING && (p->labels[LABEL_NOROT] != 0 || p->labels[LABEL_NOPOS] != 0))
        bundle_warn(p->t->b, "readouts have the label %s, so the image does not lie where the raw file says",
                    p->labels[LABEL_NOROT] != 0 ? "NOROT" : "NOPOS");
    return VOLUTE_OK;
}

/* Once one event has a phase shape, every sample has a phase. */
static volute_status add_phases(player *p, const event *adc, const adc_event *e)
{
    sequence *s = p->s;
    shape phase = {0};
    if (adc->column[ADC_PHASE_SHAPE] != 0) {
        TRY(pulseq_shape(p->t, adc->column[ADC_PHASE_SHAPE], adc, &phase));
        if (phase.count != e->count)
            return fail(VOLUTE_ERROR_INPUT,
                        "%s, line %zu: the ADC event has %zu samples, and its phase shape %zu",
                        p->t->b->source, adc->line, e->count, phase.count);
    }
    if (!phase.count && !s->phases)
        return VOLUTE_OK;
    size_t from = s->phases ? e->first : 0, end = e->first + e->count;
    TRY(bundle_claim(p->t->b, "phases", (double)((end - from) * sizeof *s->phases)));
    TRY(grow(&s->phases, &s->phase_capacity, end, sizeof *s->phases));
    for (size_t i = from; i < end; i++)
        s->phases[i] = phase.count && i >= e->first ? (float)fmod(phase.at[i - e->first], 2 * M_PI) : 0;
    return VOLUTE_OK;
}

static volute_status play_adc(player *p, const event *block, double *end)
{
    sequence *s = p->s;
    const event *adc = NULL;
    TRY(pulseq_find(p->t, TABLE_ADC, block->column[BLOCK_ADC], block, &adc));
    double count = floor(adc->column[ADC_SAMPLES]), dwell = 1e-9 * adc->column[ADC_DWELL],
           start = 1e-6 * adc->column[ADC_DELAY] + dwell / 2;
    if (count < 1 || !(dwell > 0))
        return fail(VOLUTE_ERROR_INPUT, "%s, line %zu: an ADC event needs samples and a dwell time",
                    p->t->b->source, adc->line);
    TRY(bundle_claim(p->t->b, "trajectory", 3 * count * sizeof *s->k + sizeof *s->events));
    adc_event e = {s->samples, (size_t)count,      p->excitations,
                   dwell,      p->seconds + start, .height_mm = p->height_mm};
    TRY(label_event(p, block, &e));
    TRY(add_phases(p, adc, &e));
    TRY(grow(&s->events, &s->capacity, s->count + 1, sizeof e));
    TRY(grow(&s->k, &s->k_capacity, 3 * (s->samples + e.count), sizeof *s->k));
    for (size_t i = 0; i < e.count; i++, s->samples++) {
        advance(p, start + (double)i * dwell);
        e.clock = i ? e.clock : p->k[3];
        for (size_t axis = 0; axis < 3; axis++)
            s->k[3 * s->samples + axis] = (float)clamp(p->k[axis], -1e9, 1e9);
    }
    s->events[s->count++] = e;
    *end = fmax(*end, start + (count - 0.5) * dwell);
    return VOLUTE_OK;
}

static volute_status load_block(player *p, const event *block)
{
    for (int i = 0; i < 4; i++) {
        p->rotation[i] = i == 0;
        p->area[i] = 0;
    }
    for (table_kind kind = TABLE_LABELSET; kind < TABLE_COUNT; kind++)
        TRY(apply_extensions(p, block, kind));
    for (int axis = 0; axis < 3; axis++) {
        TRY(waveform_of(p->t, block->column[BLOCK_GX + axis], block, p->before[axis], &p->gradients[axis]));
        TRY(spend(p, p->gradients[axis].count));
    }
    return VOLUTE_OK;
}

/* Before 1.4 a block lasts as long as its longest event, of which a delay is one. */
static volute_status play_block(player *p, const event *block)
{
    double given = block->column[BLOCK_DURATION], end = p->t->minor >= 4 ? given * p->t->block_raster : 0,
           last;
    if (p->t->minor < 4 && given != 0) {
        const event *delay = NULL;
        TRY(pulseq_find(p->t, TABLE_DELAYS, given, block, &delay));
        end = 1e-6 * delay->column[0];
    }
    TRY(load_block(p, block));
    for (int axis = 0; axis < 3; axis++)
        end = fmax(end, waveform_end(&p->gradients[axis], &last));
    if (block->column[BLOCK_RF] != 0)
        TRY(play_pulse(p, block, &end));
    if (block->column[BLOCK_ADC] != 0)
        TRY(play_adc(p, block, &end));
    advance(p, end);
    for (int axis = 0; axis < 3; axis++)
        p->before[axis] = waveform_end(&p->gradients[axis], &last) > end - 1e-9 ? last : 0;
    p->seconds += end;
    return VOLUTE_OK;
}

volute_status sequence_play(sequence *s)
{
    const pulseq_tables *t = &s->tables;
    const event_table *blocks = &t->tables[TABLE_BLOCKS];
    SCOPED pulse *pulses = NULL;
    TRY(ALLOCATE(pulses, t->tables[TABLE_RF].count));
    player p = {s, t, pulses, .steps_left = (double)t->b->limit / BYTES_FOR_A_STEP};
    TRY(bundle_claim(t->b, "blocks", (double)(blocks->count * sizeof *s->starts)));
    TRY(ALLOCATE(s->starts, blocks->count + 1));
    for (size_t i = 0; i < blocks->count; i++) {
        TRY(play_block(&p, &blocks->at[i]));
        s->starts[i + 1].seconds = p.seconds;
        for (int axis = 0; axis < 3; axis++) {
            s->starts[i + 1].gradient[axis] = p.before[axis];
            s->starts[i + 1].area[axis] = s->starts[i].area[axis] + p.area[axis];
        }
    }
    s->seconds = p.seconds;
    s->has_soft_delays = t->has_soft_delays;
    return VOLUTE_OK;
}

/* Returns the last block that starts by that time. The end of the sequence counts as one. */
static size_t block_at(const sequence *s, double seconds)
{
    size_t low = 0, high = s->tables.tables[TABLE_BLOCKS].count + 1;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(s->starts[middle].seconds <= seconds ? &low : &high) = middle;
    }
    return low;
}

volute_status sequence_areas(const sequence *s, double first_seconds, double step_seconds, size_t count,
                             double (*areas)[3])
{
    const event_table *blocks = &s->tables.tables[TABLE_BLOCKS];
    player p = {.t = &s->tables, .steps_left = INFINITY};
    for (size_t i = 0, block = SIZE_MAX; i < count; i++) {
        double seconds = fmax(first_seconds + (double)i * step_seconds, 0);
        if (block == SIZE_MAX || (block < blocks->count && seconds >= s->starts[block + 1].seconds)) {
            block = block_at(s, seconds);
            memcpy(p.before, s->starts[block].gradient, sizeof p.before);
            memcpy(p.k, s->starts[block].area, sizeof s->starts->area);
            if (block < blocks->count)
                TRY(load_block(&p, &blocks->at[block]));
        }
        if (block < blocks->count)
            advance(&p, seconds - s->starts[block].seconds);
        memcpy(areas[i], p.k, sizeof *areas);
    }
    return VOLUTE_OK;
}
