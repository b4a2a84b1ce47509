/* A list of pieces, each after its length and padded to ALIGN. The last is the reader's failure, if any. */
#include "io/source/transcript.h"

#include <string.h>

#include "core/memory.h"
#include "io/formats/mrd/file.h"

enum { ALIGN = 16 };

typedef struct {
    size_t arrays, is_mrd, frames, skipped;
} contents;

static void put(FILE *stream, const void *bytes, size_t size)
{
    static const char padding[ALIGN];
    fwrite((uint64_t[2]){size, 0}, ALIGN, 1, stream);
    if (size)
        fwrite(bytes, 1, size, stream);
    fwrite(padding, 1, round_up(size, ALIGN) - size, stream);
}

static void put_text(FILE *stream, const char *text)
{
    put(stream, text, strlen(text) + 1);
}

/* The bytes that the real parts reach over. */
static double span_of(const volute_array *a)
{
    double span = (double)number_bytes(a->type);
    for (int axis = 0; axis < a->rank; axis++) {
        if (!a->shape[axis])
            return 0;
        span += a->strides[axis] < 0 ? INFINITY : (double)(a->shape[axis] - 1) * (double)a->strides[axis];
    }
    return span;
}

/* Where the imaginary parts begin if they lie among the real ones, and otherwise 0. */
static size_t interleaving(const volute_array *a)
{
    uintptr_t gap = (uintptr_t)a->imag - (uintptr_t)a->real;
    return a->imag && (double)gap < span_of(a) ? gap : 0;
}

static void put_array(FILE *stream, const volute_array *a)
{
    put(stream, a, sizeof *a);
    put_text(stream, a->name);
    put(stream, a->real, (size_t)span_of(a) + interleaving(a));
    if (a->imag && !interleaving(a))
        put(stream, a->imag, (size_t)span_of(a));
}

static size_t traj_bytes(const mrd_acquisition *head)
{
    return mrd_kind(head) == READOUT_IMAGING ? mrd_traj_floats(head) * sizeof(float) : 0;
}

static void put_readouts(FILE *stream, const mrd_readouts *list)
{
    put(stream, &list->count, sizeof list->count);
    for (size_t i = 0; i < list->count; i++) {
        const mrd_readout *r = &list->at[i];
        put(stream, &r->head, sizeof r->head);
        put(stream, r->traj, traj_bytes(&r->head));
        put(stream, r->data, mrd_data_floats(&r->head) * sizeof(float));
    }
}

static volute_status put_bundle(FILE *stream, const bundle *b)
{
    const mrd_file *mrd = b->mrd;
    put(stream, &(contents){b->count, mrd != NULL, mrd ? mrd->frames : 0, mrd ? mrd->sorted.skipped : 0},
        sizeof(contents));
    put_text(stream, b->format);
    put_text(stream, b->others);
    put_text(stream, b->warning);
    for (size_t i = 0; i < b->count; i++)
        put_array(stream, &b->arrays[i]);
    if (!mrd)
        return VOLUTE_OK;
    put_text(stream, mrd->session.header.xml);
    put_readouts(stream, &mrd->session.noise);
    for (size_t frame = 0; frame < mrd->frames; frame++) {
        SCOPED_BY(mrd_readouts_free) mrd_readouts readouts = {0};
        TRY(mrd_file_read(mrd, frame, &readouts));
        put_readouts(stream, &readouts);
    }
    return VOLUTE_OK;
}

void transcript_write(FILE *stream, const bundle *b, volute_status status)
{
    failure outcome = {0};
    failure_keep(&outcome, status == VOLUTE_OK ? put_bundle(stream, b) : status);
    put(stream, &outcome, sizeof outcome);
}

typedef struct {
    bundle *b;
    size_t at;
} cursor;

static volute_status garbled(const cursor *c)
{
    return fail(VOLUTE_ERROR_INPUT, "%s is damaged: the library that reads its format made no sense of it",
                c->b->source);
}

/* Steps over the next piece, which must have that size; or with a negative size, be text. */
static volute_status take(cursor *c, double size, const void **piece)
{
    const blob *file = &c->b->file;
    uint64_t length = 0;
    if (c->at + ALIGN > file->size)
        return garbled(c);
    memcpy(&length, file->bytes + c->at, sizeof length);
    const unsigned char *bytes = file->bytes + c->at + ALIGN;
    if (length > file->size - c->at - ALIGN ||
        (size < 0 ? !length || bytes[length - 1] : (double)length != size))
        return garbled(c);
    *piece = bytes;
    c->at += ALIGN + round_up(length, ALIGN);
    return VOLUTE_OK;
}

static volute_status take_text(cursor *c, const char **text)
{
    return take(c, -1, (const void **)text);
}

static volute_status take_copy(cursor *c, void *to, size_t size)
{
    const void *piece = NULL;
    TRY(take(c, (double)size, &piece));
    memcpy(to, piece, size);
    return VOLUTE_OK;
}

static volute_status take_array(cursor *c)
{
    volute_array a;
    const char *name = NULL;
    TRY(take_copy(c, &a, sizeof a));
    TRY(take_text(c, &name));
    if (a.rank < 0 || a.rank > VOLUTE_MAX_RANK || a.type > VOLUTE_FLOAT16)
        return garbled(c);
    size_t gap = interleaving(&a);
    TRY(take(c, span_of(&a) + (double)gap, &a.real));
    if (gap)
        a.imag = (const char *)a.real + gap;
    else if (a.imag)
        TRY(take(c, span_of(&a), &a.imag));
    return bundle_add(c->b, name, a);
}

static volute_status take_readouts(cursor *c, mrd_readouts *list)
{
    size_t count = 0;
    TRY(take_copy(c, &count, sizeof count));
    while (count--) {
        mrd_acquisition head;
        const void *traj = NULL, *data = NULL;
        TRY(take_copy(c, &head, sizeof head));
        TRY(take(c, (double)traj_bytes(&head), &traj));
        TRY(take(c, (double)(mrd_data_floats(&head) * sizeof(float)), &data));
        TRY(mrd_readouts_copy(list, &head, traj_bytes(&head) ? traj : NULL, data));
    }
    return VOLUTE_OK;
}

static volute_status take_frame(cursor *c, mrd_assembler *sorted)
{
    SCOPED_BY(mrd_readouts_free) mrd_readouts list = {0};
    TRY(take_readouts(c, &list));
    for (mrd_readout *r = list.at; r < list.at + list.count; r++) {
        mrd_frame *frame = NULL;
        mrd_readout taken = *r;
        if (assembler_admit(sorted, &r->head) != READOUT_IMAGING)
            return garbled(c);
        r->traj = r->data = NULL;
        TRY(assembler_add(sorted, taken, &frame));
    }
    return VOLUTE_OK;
}

static volute_status take_mrd(cursor *c, const contents *all)
{
    const char *xml = NULL;
    if (all->frames > VOLUTE_MAX_FRAMES)
        return garbled(c);
    TRY(mrd_file_create(c->b));
    mrd_file *file = c->b->mrd;
    TRY(take_text(c, &xml));
    TRY(mrd_header_parse(&file->session.header, c->b->source, xml, strlen(xml)));
    TRY(take_readouts(c, &file->session.noise));
    file->sorted.skipped = all->skipped;
    for (size_t frame = 0; frame < all->frames; frame++)
        TRY(take_frame(c, &file->sorted));
    c->b->unpacked_bytes += file->sorted.bytes;
    return mrd_file_list_frames(file);
}

volute_status transcript_read(bundle *b)
{
    failure outcome;
    cursor c = {b, b->file.size - MIN(b->file.size, ALIGN + round_up(sizeof outcome, ALIGN))};
    TRY(take_copy(&c, &outcome, sizeof outcome));
    if (outcome.status != VOLUTE_OK)
        return fail(outcome.status, "%.*s", MESSAGE_BYTES - 1, outcome.message);
    contents all;
    const char *others = NULL;
    c.at = 0;
    TRY(take_copy(&c, &all, sizeof all));
    TRY(take_text(&c, &b->format));
    TRY(take_text(&c, &others));
    snprintf(b->others, sizeof b->others, "%s", others);
    TRY(take_text(&c, &others));
    snprintf(b->warning, sizeof b->warning, "%s", others);
    for (size_t i = 0; i < all.arrays; i++)
        TRY(take_array(&c));
    return all.is_mrd ? take_mrd(&c, &all) : VOLUTE_OK;
}
