#include "recon/series/read_ahead.h"

#include <pthread.h>

#include "core/options.h"

volute_status read_ahead_take(read_ahead *a, size_t index, staged_frame *frame)
{
    a->next = index + 1;
    staged_free(frame);
    if (!a->frames || !a->frames[index])
        return frame_list_read(a->list, index, a->options, &frame->data);
    *frame = *a->frames[index];
    release(&a->frames[index]);
    return VOLUTE_OK;
}

/* Returns the first of the next `count` frames that is unread, or else the list's count. */
static size_t first_unread(const read_ahead *a, size_t count)
{
    for (size_t index = a->next; index < a->list->count && count; index++) {
        if (a->uses[index] == FRAME_SKIPPED)
            continue;
        if (!a->frames[index])
            return index;
        count--;
    }
    return a->list->count;
}

static volute_status read_early(read_ahead *a, size_t index)
{
    SCOPED_BY(staged_free) staged_frame frame = {0};
    TRY(frame_list_read(a->list, index, a->options, &frame.data));
    TRY(stage_screen(&frame, !options_say_as_is(a->options)));
    TRY(ALLOCATE(a->frames[index], 1));
    *a->frames[index] = frame;
    frame = (staged_frame){0};
    return VOLUTE_OK;
}

typedef struct {
    volute_status (*task)(void *);
    void *argument;
    failure failed;
} errand;

static void *run_errand(void *argument)
{
    errand *e = argument;
    failure_keep(&e->failed, e->task(e->argument));
    return NULL;
}

volute_status read_ahead_during(read_ahead *a, size_t count, volute_status (*task)(void *), void *argument)
{
    errand e = {.task = task, .argument = argument};
    pthread_t thread;
    if (!a->frames)
        a->frames = allocate(a->list->count, sizeof(staged_frame *));
    size_t index = a->frames ? first_unread(a, count) : a->list->count;
    if (index == a->list->count || pthread_create(&thread, NULL, run_errand, &e) != 0)
        return task(argument);
    /* A frame that cannot be read fails again when its turn comes. */
    while (index < a->list->count && read_early(a, index) == VOLUTE_OK)
        index = first_unread(a, count);
    pthread_join(thread, NULL);
    return failure_raise(&e.failed);
}

void read_ahead_free(read_ahead *a)
{
    for (size_t index = 0; a->frames && index < a->list->count; index++) {
        if (a->frames[index])
            staged_free(a->frames[index]);
        free(a->frames[index]);
    }
    release(&a->frames);
}
