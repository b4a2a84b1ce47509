#include "io/source/mrd_steps.h"

#include <string.h>

#include "core/memory.h"
#include "core/options.h"
#include "io/source/interpretation.h"

static const char *const counter_names[] = {"frame", "repetition", "contrast", "phase", "set"};

static unsigned step_of(const mrd_acquisition *head, step_counter counter)
{
    const unsigned values[] = {0, head->idx.repetition, head->idx.contrast, head->idx.phase, head->idx.set};
    return values[counter];
}

static bool share_a_scan(const mrd_acquisition *a, const mrd_acquisition *b, step_counter counter)
{
    for (step_counter other = STEP_REPETITION; other <= STEP_SET; other++)
        if (other != counter && step_of(a, other) != step_of(b, other))
            return false;
    return a->idx.slice == b->idx.slice;
}

static bool varies(const mrd_file *file, step_counter counter)
{
    for (size_t i = 1; i < file->frames; i++)
        if (step_of(&file->heads[i], counter) != step_of(file->heads, counter))
            return true;
    return false;
}

static step_counter choose_counter(const scan_source *source, const mrd_file *file)
{
    if (!source_has_unknowns(source) || option(source->options, OPTION_FRAME_ARMS)->set)
        return STEP_NONE;
    for (step_counter counter = STEP_REPETITION; counter <= STEP_SET; counter++)
        if (varies(file, counter) &&
            (counter == STEP_CONTRAST || !option(source->options, OPTION_WATER_FAT)->choice))
            return counter;
    return STEP_NONE;
}

volute_status mrd_steps_find(const scan_source *source, mrd_steps *steps)
{
    const mrd_file *file = source_readouts(source);
    *steps = (mrd_steps){.file = file, .counter = choose_counter(source, file)};
    if (!steps->counter) {
        steps->scans = file->frames;
        return VOLUTE_OK;
    }
    TRY(ALLOCATE(steps->firsts, file->frames));
    for (size_t i = 0; i < file->frames; i++)
        if (step_of(&file->heads[i], steps->counter) == step_of(file->heads, steps->counter))
            steps->firsts[steps->scans++] = i;
    return VOLUTE_OK;
}

void mrd_steps_free(mrd_steps *steps)
{
    free(steps->firsts);
}

volute_status mrd_steps_read(const mrd_steps *steps, size_t scan, mrd_readouts *readouts)
{
    const mrd_file *file = steps->file;
    const mrd_acquisition *first = mrd_steps_head(steps, scan);
    if (!steps->counter)
        return mrd_file_read(file, scan, readouts);
    unsigned next = step_of(first, steps->counter);
    size_t count = 0;
    for (size_t i = 0; i < file->frames; i++) {
        if (!share_a_scan(first, &file->heads[i], steps->counter))
            continue;
        if (step_of(&file->heads[i], steps->counter) != next)
            break;
        TRY(mrd_file_read(file, i, readouts));
        next++;
        count++;
    }
    if (count * steps->scans == file->frames)
        return VOLUTE_OK;
    return fail(
        VOLUTE_ERROR_INPUT,
        "%s: the %ss are solved together, so each slice needs them all with no gap; those of slice %u "
        "run from %u to %u",
        file->session.source, counter_names[steps->counter], first->idx.slice, step_of(first, steps->counter),
        next - 1);
}

static mrd_readouts step_at(const mrd_readouts *all, size_t first, step_counter counter)
{
    mrd_readouts step = {.at = all->at + first};
    while (first + step.count < all->count &&
           step_of(&step.at[step.count].head, counter) == step_of(&step.at->head, counter))
        step.count++;
    return step;
}

/* The samples and the trajectory get an axis of steps. The planes of a stack are the same in each step. */
static bool is_stacked(const volute_array *array)
{
    return strcmp(array->name, "kz-planes") != 0;
}

static volute_status add_stack(bundle *b, const volute_array *one, size_t steps, volute_axis kind)
{
    void *values = NULL;
    size_t shape[VOLUTE_MAX_RANK] = {steps};
    int added = is_stacked(one);
    memcpy(shape + added, one->shape, (size_t)one->rank * sizeof *shape);
    TRY(bundle_allocate(b, one->name, (double)array_bytes(one) * (double)(added ? steps : 1), &values));
    memcpy(values, one->real, array_bytes(one));
    volute_array stack = array_of_floats(one->name, values, one->imag, one->rank + added, shape);
    stack.axes[0] = kind;
    memcpy(stack.axes + added, one->axes, (size_t)one->rank * sizeof *one->axes);
    return bundle_add(b, one->name, stack);
}

static bool fits_stack(const volute_array *stack, const volute_array *one)
{
    int added = is_stacked(one);
    return stack->rank == one->rank + added &&
           memcmp(stack->shape + added, one->shape, (size_t)one->rank * sizeof *one->shape) == 0 &&
           memcmp(stack->axes + added, one->axes, (size_t)one->rank * sizeof *one->axes) == 0 &&
           (added || memcmp(stack->real, one->real, array_bytes(one)) == 0);
}

volute_status mrd_steps_arrays(const mrd_session *session, const mrd_readouts *readouts, step_counter counter,
                               trajectory_origin origin, bool negates_kz, bundle *b, frame_notes *notes)
{
    if (!counter)
        return mrd_frame_arrays(session, readouts, origin, negates_kz, b, notes);
    unsigned first_step = step_of(&readouts->at->head, counter);
    size_t steps = step_of(&readouts->at[readouts->count - 1].head, counter) - first_step + 1;
    *notes = (frame_notes){0};
    for (size_t step = 0, done = 0; step < steps; step++) {
        SCOPED_BY(bundle_close) bundle *own = NULL;
        mrd_readouts part = step_at(readouts, done, counter);
        frame_notes noted;
        done += part.count;
        TRY(bundle_create(&own, session->source, NULL));
        TRY(mrd_frame_arrays(session, &part, origin, negates_kz, own, &noted));
        notes->is_ragged |= noted.is_ragged;
        notes->is_reversed |= noted.is_reversed;
        for (size_t i = 0; i < own->count; i++) {
            const volute_array *one = &own->arrays[i];
            if (step == 0)
                TRY(add_stack(b, one, steps, counter == STEP_CONTRAST ? VOLUTE_AXIS_ECHO : VOLUTE_AXIS_TIME));
            else if (own->count != b->count || !fits_stack(&b->arrays[i], one))
                return fail(VOLUTE_ERROR_INPUT,
                            "%s: %s %zu has other numbers of readouts or samples than the first, or other "
                            "partitions; those that are solved together must be alike",
                            session->source, counter_names[counter], first_step + step);
            else if (is_stacked(one))
                memcpy((char *)b->arrays[i].real + step * array_bytes(one), one->real, array_bytes(one));
        }
    }
    return VOLUTE_OK;
}
