#include "io/formats/mrd/file.h"

#include "core/memory.h"

enum { MAX_NOISE_BYTES = 64 << 20 };

volute_status mrd_file_index(mrd_file *file, const mrd_acquisition *head, uint64_t place)
{
    readout_kind kind = assembler_admit(&file->sorted, head);
    if (kind == READOUT_NOISE && file->session.noise.bytes < MAX_NOISE_BYTES)
        return file->read_rows(file, &(mrd_row){place, head->number_of_samples}, 1, &file->session.noise);
    if (kind == READOUT_IMAGING)
        TRY(assembler_add_row(&file->sorted, head, place));
    return file->sorted.count <= VOLUTE_MAX_FRAMES
               ? VOLUTE_OK
               : fail(VOLUTE_ERROR_LIMIT, "%s has more than %d frames, which is the limit",
                      file->session.source, VOLUTE_MAX_FRAMES);
}

volute_status mrd_file_read(const mrd_file *file, size_t frame, mrd_readouts *readouts)
{
    const mrd_frame *own = file->sorted.frames[file->order[frame]];
    if (file->read_rows)
        return file->read_rows(file, own->rows, own->count, readouts);
    for (const mrd_readout *r = own->readouts.at; r < own->readouts.at + own->readouts.count; r++)
        TRY(mrd_readouts_copy(readouts, &r->head, r->traj, r->data));
    return VOLUTE_OK;
}

/* Returns how far a slice lies along the normal of `first`, or NaN if the two are not parallel. */
static double height_of(const mrd_place *slice, const mrd_place *first)
{
    double height = 0, alike = 0;
    for (int i = 0; i < 3; i++) {
        height += (double)slice->position[i] * first->slice_dir[i];
        alike += (double)slice->slice_dir[i] * first->slice_dir[i];
    }
    return fabs(alike - 1) < 1e-3 ? height : NAN;
}

typedef struct {
    double height;
    size_t frame;
} placed_slice;

static int by_height(const void *first, const void *second)
{
    const placed_slice *a = first, *b = second;
    return a->height != b->height ? (a->height > b->height) - (a->height < b->height)
                                  : (a->frame > b->frame) - (a->frame < b->frame);
}

/* Scanners number slices as they take them, often every other one first. An order that runs one way is kept.
 */
static void stack_by_position(mrd_file *file, size_t first, size_t count, placed_slice *slices)
{
    bool rises = false, falls = false;
    for (size_t i = 0; i < count; i++) {
        slices[i] = (placed_slice){
            height_of(&file->sorted.frames[first + i]->first.place, &file->sorted.frames[first]->first.place),
            first + i};
        if (!isfinite(slices[i].height))
            return;
        rises = rises || (i && slices[i].height > slices[i - 1].height);
        falls = falls || (i && slices[i].height < slices[i - 1].height);
    }
    if (!rises || !falls)
        return;
    qsort(slices, count, sizeof *slices, by_height);
    for (size_t i = 0; i < count; i++)
        file->order[first + i] = slices[i].frame;
}

volute_status mrd_file_list_frames(mrd_file *file)
{
    size_t count = file->sorted.count;
    SCOPED placed_slice *slices = NULL;
    TRY(ALLOCATE(slices, count));
    TRY(ALLOCATE(file->heads, count));
    TRY(ALLOCATE(file->order, count));
    for (size_t i = 0, first = 0; i < count; i++) {
        file->order[i] = i;
        if (i + 1 == count ||
            !mrd_differ_in_slice_alone(&file->sorted.frames[i]->first, &file->sorted.frames[i + 1]->first)) {
            stack_by_position(file, first, i + 1 - first, slices);
            first = i + 1;
        }
    }
    for (; file->frames < count; file->frames++)
        file->heads[file->frames] = file->sorted.frames[file->order[file->frames]]->first;
    return VOLUTE_OK;
}

static void destroy_file(void *pointer)
{
    mrd_file *file = pointer;
    if (file->close)
        file->close(file);
    assembler_free(&file->sorted);
    mrd_session_free(&file->session);
    free(file->order);
    free(file->heads);
    free(file);
}

volute_status mrd_file_create(bundle *b)
{
    mrd_file *file = NULL;
    TRY(ALLOCATE(file, 1));
    TRY(bundle_own(b, file, destroy_file));
    b->format = "MRD";
    b->mrd = file;
    file->session.source = b->source;
    return VOLUTE_OK;
}
