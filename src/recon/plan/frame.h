/* One frame as the user gave it: checked, and in shared arrays, so that any thread can reconstruct it. */
#ifndef VOLUTE_RECON_PLAN_FRAME_H
#define VOLUTE_RECON_PLAN_FRAME_H

#include <volute/volute.h>

#include "core/findings.h"
#include "recon/plan/shared_maps.h"

/* It starts as zeros. */
typedef struct {
    problem scan;         /* has one member, the physical coils, any given maps, and no penalties */
    shared_array noise;   /* the covariance of the coils, or none */
    shared_array density; /* weights for gridding, or none */
    sample_clock clock;
    frame_placement placement;
    finding_list findings; /* on how it was read */

    /* These come only from a scan. */
    size_t plan_bytes;
    volute_position position;
    size_t index;   /* in its list */
    bool has_group; /* it may share its maps */
    map_group group;
    coil_maps group_maps;    /* have no values unless someone adds them */
    bool shares_field;       /* it is to find a field, with the other frames of its slice */
    repair slice_field;      /* is off unless someone has found that */
    shared_array echo_field; /* a map to try when the field is found, or none */
} frame_data;

volute_status frame_read(frame_data *data, const volute_scan *scan, size_t frame,
                         const volute_options *options);
volute_status frame_copy(frame_data *to, const frame_data *from);
void frame_free(frame_data *data);

/* Makes `all` one frame with the arms of `count` others, which have the same coils and readout, without any
 * drift of phase between them. It has no density weights and no group's maps. */
volute_status frame_join(frame_data *all, const frame_data *frames, size_t count);

static inline size_t frame_samples(const frame_data *data)
{
    return data->scan.first.at.count;
}

#endif
