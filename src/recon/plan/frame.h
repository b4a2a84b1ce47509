/* One frame of a scan, copied out so that another thread can reconstruct it. */
#ifndef RECON_PLAN_FRAME_H
#define RECON_PLAN_FRAME_H

#include <volute/volute.h>

#include "recon/plan/plan.h"

typedef struct {
    volute_scan_info info;
    float *k, *weights, *hertz, *r2star;
    cfloat *samples, *maps, *noise;
    size_t index;   /* in its list */
    bool has_group; /* it may share its maps */
    map_group group;
    coarse_maps group_maps; /* have no values unless someone adds them */
} frame_data;

volute_status frame_read(frame_data *data, const volute_scan *scan, size_t frame,
                         const volute_options *options);

/* Appends the arms of `more`, which has the same coils and readout. This drops any density weights. */
volute_status frame_append(frame_data *data, const frame_data *more);
void frame_free(frame_data *data);

/* Creates *plan if it is NULL or of another size. It adopts `shared`, unless that is NULL. */
volute_status frame_load(const frame_data *data, volute_plan **plan, volute_context *context,
                         const volute_options *options, const calibration *shared);

#endif
