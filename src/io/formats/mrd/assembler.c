#include "io/formats/mrd/assembler.h"

#include <string.h>

#include "core/memory.h"

enum { LAST_IN_SLICE = 8, LAST_IN_REPETITION = 14 };

readout_kind assembler_admit(mrd_assembler *a, const mrd_acquisition *head)
{
    readout_kind kind = mrd_kind(head);
    if (kind == READOUT_IMAGING && !a->imaging)
        a->encoding = head->encoding_space_ref;
    if (kind == READOUT_IMAGING && head->encoding_space_ref != a->encoding)
        kind = READOUT_OTHER;
    a->imaging += kind == READOUT_IMAGING;
    a->skipped += kind == READOUT_OTHER;
    return kind;
}

/* Returns the place of the first frame that does not come before this readout's. */
static size_t place_of(const mrd_assembler *a, const mrd_acquisition *head)
{
    size_t low = 0, high = a->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (mrd_key_order(mrd_key(&a->frames[middle]->first), mrd_key(head)) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static volute_status count_in(mrd_assembler *a, const mrd_acquisition *head, mrd_frame **found)
{
    size_t at = place_of(a, head);
    uint16_t line = head->idx.kspace_encode_step_1;
    if (at == a->count || mrd_key_order(mrd_key(&a->frames[at]->first), mrd_key(head)) != 0) {
        mrd_frame *fresh = NULL;
        TRY(grow(&a->frames, &a->capacity, a->count + 1, sizeof(mrd_frame *)));
        TRY(ALLOCATE(fresh, 1));
        *fresh = (mrd_frame){.first = *head, .first_line = line};
        memmove(a->frames + at + 1, a->frames + at, (a->count++ - at) * sizeof(mrd_frame *));
        a->frames[at] = fresh;
    }
    mrd_frame *f = *found = a->frames[at];
    f->count++;
    f->line_sum += line;
    f->first_line = MIN(f->first_line, line);
    f->last_line = MAX(f->last_line, line);
    f->last_segment = MAX(f->last_segment, head->idx.segment);
    f->last_average = MAX(f->last_average, head->idx.average);
    return VOLUTE_OK;
}

volute_status assembler_add_row(mrd_assembler *a, const mrd_acquisition *head, uint64_t row)
{
    mrd_frame *f = NULL;
    TRY(count_in(a, head, &f));
    TRY(grow(&f->rows, &f->row_capacity, f->count, sizeof row));
    f->rows[f->count - 1] = row;
    return VOLUTE_OK;
}

volute_status assembler_add(mrd_assembler *a, mrd_readout readout, mrd_frame **frame)
{
    volute_status status = count_in(a, &readout.head, frame);
    if (status != VOLUTE_OK) {
        mrd_readout_free(&readout);
        return status;
    }
    size_t before = (*frame)->readouts.bytes;
    status = mrd_readouts_add(&(*frame)->readouts, readout);
    a->bytes += (*frame)->readouts.bytes - before;
    return status;
}

bool assembler_is_whole(const mrd_assembler *a, const mrd_header *header, const mrd_frame *frame,
                        const mrd_acquisition *latest)
{
    const mrd_encoding *e = mrd_encoding_of(header, latest);
    double count = (double)frame->count,
           last_segment = fmax(fmax(e->last_segment, a->last_segment), frame->last_segment);
    double last_average = fmax(fmax(e->last_average, a->last_average), frame->last_average);
    if (frame->last_segment < last_segment || frame->last_average < last_average)
        return false;
    /* Segments either cut each line into pieces, or are groups of whole lines. */
    bool cuts_lines = count > (frame->last_line - frame->first_line + 1) * (last_average + 1);
    /* Each average may repeat the flags, and so may each piece of a line. */
    if (latest->flags & (MRD_FLAG(LAST_IN_SLICE) | MRD_FLAG(LAST_IN_REPETITION)) &&
        latest->idx.average >= last_average && (!cuts_lines || latest->idx.segment >= last_segment))
        return true;
    return e->last_line >= 1 &&
           count == (e->last_line + 1) * (last_average + 1) * (cuts_lines ? last_segment + 1 : 1) &&
           frame->line_sum == count * e->last_line / 2;
}

bool frame_goes_on(const mrd_frame *frame, const mrd_acquisition *head)
{
    return mrd_key_order(mrd_key(&frame->first), mrd_key(head)) == 0 &&
           (head->idx.segment > frame->last_segment || head->idx.average > frame->last_average);
}

mrd_readouts assembler_take(mrd_assembler *a, mrd_frame *frame)
{
    mrd_readouts readouts = frame->readouts;
    size_t at = place_of(a, &frame->first);
    memmove(a->frames + at, a->frames + at + 1, (--a->count - at) * sizeof(mrd_frame *));
    a->bytes -= readouts.bytes;
    a->taken++;
    a->last_segment = MAX(a->last_segment, frame->last_segment);
    a->last_average = MAX(a->last_average, frame->last_average);
    free(frame->rows);
    free(frame);
    return readouts;
}

void assembler_free(mrd_assembler *a)
{
    while (a->count) {
        mrd_readouts readouts = assembler_take(a, a->frames[a->count - 1]);
        mrd_readouts_free(&readouts);
    }
    free(a->frames);
    *a = (mrd_assembler){0};
}
