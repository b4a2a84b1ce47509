/* Frames that can be read in any order: those of one scan, those that a caller's function finds, or those
 * that are in memory already. */
#ifndef RECON_SERIES_FRAME_LIST_H
#define RECON_SERIES_FRAME_LIST_H

#include "recon/plan/frame.h"

typedef struct {
    volute_seek_fn *seek;
    void *user;
    size_t count;
    bool is_whole;              /* no further frames will come */
    volute_position *positions; /* from frame_list_locate() */
    const frame_data **held;    /* if `seek` is NULL */
} frame_list;

frame_list frame_list_of(const volute_scan *scan);
void frame_list_free(frame_list *list);

volute_status frame_list_read(const frame_list *list, size_t index, const volute_options *options,
                              frame_data *data);

/* Sets list->positions, which takes a pass through all frames the first time. */
volute_status frame_list_locate(frame_list *list);

/* Finds the frame with the most signal among a few that are spread over the list, or else the first that has
 * any. */
volute_status frame_list_strongest(const frame_list *list, size_t *index);

#endif
