#include "io/formats/mrd/assembler.h"

#include <string.h>

#include "core/memory.h"

enum { LAST_IN_SLICE = 8, LAST_IN_REPETITION = 14 };

readout_kind assembler_admit(mrd_assembler *a, const mrd_acquisition *head)
{
    readout_kind kind = mrd_kind(head);
    /* A calibration scan of its own may well come first, and then does not tell which encoding is the
     * image's. */
    if (kind == READOUT_IMAGING && !a->imaging && !mrd_is_only_calibration(head))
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
    f->last_partition = MAX(f->last_partition, head->idx.kspace_encode_step_2);
    f->last_segment = MAX(f->last_segment, head->idx.segment);
    f->last_average = MAX(f->last_average, head->idx.average);
    return VOLUTE_OK;
}

volute_status assembler_add_row(mrd_assembler *a, const mrd_acquisition *head, uint64_t row)
{
    mrd_frame *f = NULL;
    TRY(count_in(a, head, &f));
    TRY(grow(&f->rows, &f->row_capacity, f->count, sizeof *f->rows));
    f->rows[f->count - 1] = (mrd_row){row, head->number_of_samples};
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
    double last_partition = fmax(fmax(e->last[1], a->last_partition), frame->last_partition);
    if (frame->last_partition < last_partition || frame->last_segment < last_segment ||
        frame->last_average < last_average)
        return false;
    count /= last_partition + 1;
    /* Segments either cut each line into pieces, or are groups of whole lines. */
    bool cuts_lines = count > (frame->last_line - frame->first_line + 1) * (last_average + 1);
    /* Each average may repeat the flags, and so may each piece of a line. */
    if (latest->flags & (MRD_FLAG(LAST_IN_SLICE) | MRD_FLAG(LAST_IN_REPETITION)) &&
        !mrd_is_only_calibration(latest) && latest->idx.average >= last_average &&
        (!cuts_lines || latest->idx.segment >= last_segment))
        return true;
    /* A header of several planes may not say how many of them are sampled. */
    if (!e->has_last[1] && latest->trajectory_dimensions < 3 &&
        last_partition + 1 < rint(e->encoded_size[2]) && !a->taken)
        return false;
    return e->last[0] >= 1 &&
           count == (e->last[0] + 1) * (last_average + 1) * (cuts_lines ? last_segment + 1 : 1) &&
           frame->line_sum == (double)frame->count * e->last[0] / 2;
}

bool frame_goes_on(const mrd_frame *frame, const mrd_acquisition *head)
{
    return mrd_key_order(mrd_key(&frame->first), mrd_key(head)) == 0 &&
           (head->idx.kspace_encode_step_2 > frame->last_partition ||
            head->idx.segment > frame->last_segment || head->idx.average > frame->last_average);
}

mrd_readouts assembler_take(mrd_assembler *a, mrd_frame *frame)
{
    mrd_readouts readouts = frame->readouts;
    size_t at = place_of(a, &frame->first);
    memmove(a->frames + at, a->frames + at + 1, (--a->count - at) * sizeof(mrd_frame *));
    a->bytes -= readouts.bytes;
    a->taken++;
    a->last_partition = MAX(a->last_partition, frame->last_partition);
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
