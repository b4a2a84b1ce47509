#include "service/mrd/arm_window.h"

#include <string.h>

#include "core/options.h"

static void drop_oldest(mrd_readouts *list, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        list->bytes -= mrd_readout_bytes(&list->at[i].head);
        mrd_readout_free(&list->at[i]);
    }
    list->count -= count;
    memmove(list->at, list->at + count, list->count * sizeof *list->at);
}

volute_status arm_window_add(arm_window *w, mrd_readout readout, const volute_options *options,
                             mrd_readouts *frame)
{
    size_t arms = (size_t)option(options, OPTION_FRAME_ARMS)->number,
           step = (size_t)option_number_or(options, OPTION_FRAME_STEP, (double)arms);
    w->first = w->first.active_channels ? w->first : readout.head;
    TRY(mrd_readouts_add(&w->latest, readout));
    TRY(mrd_check_continuous("the stream", &w->first, &readout.head));
    if (w->to_skip) {
        w->to_skip--;
        drop_oldest(&w->latest, 1);
    }
    if (w->latest.count < arms)
        return VOLUTE_OK;
    for (const mrd_readout *r = w->latest.at + w->latest.count - arms; frame->count < arms; r++) {
        mrd_acquisition head = r->head;
        head.idx.repetition = (uint16_t)w->frames;
        TRY(mrd_readouts_copy(frame, &head, r->traj, r->data));
    }
    w->frames++;
    w->to_skip = step > arms ? step - arms : 0;
    drop_oldest(&w->latest, w->latest.count - arms + MIN(step, arms));
    return VOLUTE_OK;
}

void arm_window_free(arm_window *w)
{
    mrd_readouts_free(&w->latest);
    *w = (arm_window){0};
}
