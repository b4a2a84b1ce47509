/* One frame of a scan, copied out so that another thread can reconstruct it. */
#ifndef RECON_PLAN_FRAME_H
#define RECON_PLAN_FRAME_H

#include <volute/volute.h>

#include "recon/plan/plan.h"

typedef struct {
    volute_scan_info info;
    float *k, *weights, *hertz, *r2star;
    cfloat *samples, *maps, *noise;
    bool borrows_images; /* maps, hertz and r2star belong to someone else */
    caution *cautions;
    size_t caution_count;
    volute_position position;
    size_t index;   /* in its list */
    bool has_group; /* it may share its maps */
    map_group group;
    coarse_maps group_maps; /* have no values unless someone adds them */
} frame_data;

volute_status frame_read(frame_data *data, const volute_scan *scan, size_t frame,
                         const volute_options *options);

/* Makes `all` one frame with the arms of `count` others, which have the same coils and readout, without any
 * drift of phase between them. It borrows the first one's images, and has no density weights and no group's
 * maps. */
volute_status frame_join(frame_data *all, const frame_data *frames, size_t count);

static inline size_t frame_samples(const frame_data *data)
{
    return data->info.arms * data->info.readout;
}

bool frame_has_signal(const frame_data *data);

/* Frees the frame's maps, hertz and r2star, and takes those of `owner` on loan. */
void frame_borrow_images(frame_data *data, const frame_data *owner);
void frame_free(frame_data *data);

/* Creates *plan if it is NULL or of another size. It adopts `shared`, unless that is NULL. */
volute_status frame_load(const frame_data *data, volute_plan **plan, volute_context *context,
                         const volute_options *options, const calibration *shared);

#endif
