#include "service/mrd/first_frames.h"

#include "core/memory.h"

first_frame *first_frames_find(const first_frames *list, const volute_position *position)
{
    for (size_t i = 0; i < list->count; i++) {
        const volute_position *its = &list->at[i].position;
        if (its->acquisition == position->acquisition && its->slice == position->slice &&
            its->other == position->other)
            return &list->at[i];
    }
    return NULL;
}

volute_status first_frames_offer(first_frames *list, mrd_readouts *readouts, const volute_position *position,
                                 size_t most_bytes)
{
    if (first_frames_find(list, position) || list->bytes + readouts->bytes > most_bytes)
        return VOLUTE_OK;
    TRY(grow(&list->at, &list->capacity, list->count + 1, sizeof *list->at));
    list->at[list->count++] = (first_frame){*readouts, *position, true};
    list->bytes += readouts->bytes;
    *readouts = (mrd_readouts){0};
    return VOLUTE_OK;
}

void first_frames_free(first_frames *list)
{
    for (size_t i = 0; i < list->count; i++)
        mrd_readouts_free(&list->at[i].readouts);
    free(list->at);
    *list = (first_frames){0};
}
