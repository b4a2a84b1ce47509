/* Which frames a run of one part must read and deliver. */
#ifndef RECON_SERIES_PARTS_H
#define RECON_SERIES_PARTS_H

#include "recon/series/frame_list.h"

typedef enum { FRAME_SKIPPED, FRAME_READ, FRAME_ENDS_MOVIE } frame_use;

/* Says for each frame of a temporal run what becomes of it, if those in [first, end) are wanted. */
volute_status parts_choose_frames(frame_list *list, const volute_options *options, size_t first, size_t end,
                                  uint8_t *uses);

#endif
